pkg_check_modules(NLopt REQUIRED IMPORTED_TARGET nlopt)
pkg_check_modules(XxHash REQUIRED IMPORTED_TARGET libxxhash)
target_link_libraries(tandem_engine PRIVATE PkgConfig::NLopt PkgConfig::XxHash)
