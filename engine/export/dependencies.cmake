target_link_libraries(tandem_engine PRIVATE PkgConfig::Zip)
