# The libFuzzer targets. They need clang, so this is a project of its own, which ./run configures.
# It compiles only the readers, and takes the generated sources from an ordinary build.
cmake_minimum_required(VERSION 3.25)
project(TandemFuzz LANGUAGES C CXX)

cmake_path(SET root NORMALIZE "${PROJECT_SOURCE_DIR}/../..")
set(TANDEM_BUILD "${root}/build" CACHE PATH "An ordinary build of Tandem")
include("${root}/cmake/Dependencies.cmake")

set(CMAKE_CXX_STANDARD 20)
include_directories("${root}" "${TANDEM_BUILD}/generated")
add_compile_options(-g1 -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined)

function(readers NAME)
  list(TRANSFORM ARGN PREPEND "${root}/")
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${NAME} STATIC ${sources})
  set_target_properties(${NAME} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

readers(base base/*.cpp)
target_link_libraries(base fmt::fmt)
readers(model model/expression/*.cpp model/system/*.cpp)
target_link_libraries(model base tomlplusplus::tomlplusplus ${UDUNITS_LIBRARY})
readers(machines model/machine/*.cpp)
target_link_libraries(machines model)
target_link_libraries(model machines)
readers(checker formal/uppaal/*.cpp formal/automata/*.cpp)
target_link_libraries(checker model pugixml::pugixml)
readers(messages interfaces/wire.cpp interfaces/cycle_codec.cpp interfaces/short_frames.cpp
        interfaces/messages.cpp interfaces/*_interface.cpp)
target_sources(messages PRIVATE "${TANDEM_BUILD}/generated/interfaces/tandem.pb.cc")
readers(contracts interfaces/simulators.cpp interfaces/waveform.cpp)
target_link_libraries(contracts model)
target_link_libraries(messages contracts protobuf::libprotobuf-lite)
readers(monitors bus/trace/trace_file.cpp bus/trace/json_lines*.cpp bus/monitor/*.cpp
        formal/monitor/*.cpp formal/verdict.cpp)
target_link_libraries(monitors messages nlohmann_json::nlohmann_json ZLIB::ZLIB)

function(fuzzer NAME READERS)
  add_executable(${NAME} ${NAME}.cpp)
  target_link_libraries(${NAME} ${READERS})
endfunction()

fuzzer(expression model)
fuzzer(system model)
fuzzer(uppaal checker)
fuzzer(wire messages)
fuzzer(trace monitors)
