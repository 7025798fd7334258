find_package(PkgConfig REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)
target_link_libraries(tandem_cli PRIVATE PkgConfig::HTTPLIB)
# Its header is heavy, and defines macros.
set_source_files_properties("${CMAKE_CURRENT_LIST_DIR}/watch_server.cpp"
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
