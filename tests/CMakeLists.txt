# One GoogleTest program for each product folder; tests/system/ drives the command from pytest.
find_package(GTest REQUIRED)

# Test code is compiled unoptimized: it is the product that has to be fast, and the build quick.
set(CMAKE_CXX_FLAGS_RELEASE "-O0")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")

foreach(folder base model formal interfaces bus discrete continuous sdk engine cli)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(${folder}_tests ${sources})
  tandem_group_sources(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE tandem_${folder} GTest::gtest_main)
  target_compile_definitions(${folder}_tests PRIVATE TANDEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  add_test(NAME ${folder} COMMAND ${folder}_tests --gtest_brief=1)
endforeach()
add_dependencies(engine_tests tandem)  # which runs the participants

# Programs that the system tests and the benchmarks start have folders of their own.
file(GLOB programs CONFIGURE_DEPENDS system/*/CMakeLists.txt bench/*/CMakeLists.txt)
foreach(lists IN LISTS programs)
  cmake_path(GET lists PARENT_PATH folder)
  add_subdirectory("${folder}")
endforeach()
