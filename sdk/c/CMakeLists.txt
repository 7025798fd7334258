# libtandem: the C API, which joins the interfaces to the bus. Programs find it in lib/ of the build
# folder or the installation, and its headers in include/.
add_library(tandem_c SHARED api.cpp session.cpp)
set_target_properties(tandem_c PROPERTIES OUTPUT_NAME tandem SOVERSION 1 EXPORT_NAME tandem)
target_include_directories(tandem_c PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
                                           "$<INSTALL_INTERFACE:include>")
target_link_libraries(tandem_c PRIVATE tandem_bus)
target_link_options(tandem_c PRIVATE LINKER:--as-needed
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")

foreach(header include/tandem/tandem.h include/tandem/tandem.hpp)
  configure_file("${header}" "${PROJECT_BINARY_DIR}/${header}" COPYONLY)
endforeach()
configure_file(tandem.pc.in "${PROJECT_BINARY_DIR}/lib/pkgconfig/tandem.pc" @ONLY)
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem tandem_c)

install(TARGETS tandem_c EXPORT TandemTargets LIBRARY DESTINATION lib)
install(DIRECTORY include/tandem DESTINATION include)
install(FILES "${PROJECT_BINARY_DIR}/lib/pkgconfig/tandem.pc" DESTINATION lib/pkgconfig)
