pkg_check_modules(XxHash REQUIRED IMPORTED_TARGET libxxhash)
tandem_library(base)
target_link_libraries(tandem_base PUBLIC fmt::fmt PRIVATE PkgConfig::XxHash)
