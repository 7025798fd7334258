# libtandem_systemc: the SystemC adaptor joined to the bus. Generated programs link it, and so do
# those with their own sc_main. The command finds it at ../lib, and its headers at ../include.
pkg_check_modules(SystemC REQUIRED IMPORTED_TARGET GLOBAL systemc)

add_library(tandem_systemc SHARED address_space.cpp bus.cpp kernel.cpp observer.cpp
            waves.cpp)
set_target_properties(tandem_systemc PROPERTIES SOVERSION 0 EXPORT_NAME systemc)
target_include_directories(tandem_systemc PUBLIC
                           "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
                           "$<INSTALL_INTERFACE:include>" ${SystemC_INCLUDE_DIRS})
# Debian's SystemC is built as C++17, and refuses to link with code that claims another standard.
target_compile_definitions(tandem_systemc PUBLIC SC_CPLUSPLUS=201703L)
target_link_libraries(tandem_systemc PUBLIC ${SystemC_LINK_LIBRARIES} PRIVATE tandem_sdk)
target_link_options(tandem_systemc PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)

file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" include/*.hpp)
foreach(header IN LISTS headers)
  configure_file("${header}" "${PROJECT_BINARY_DIR}/${header}" COPYONLY)
endforeach()
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem tandem_systemc)

install(TARGETS tandem_systemc EXPORT TandemTargets LIBRARY DESTINATION lib)
install(DIRECTORY include/tandem DESTINATION include)
