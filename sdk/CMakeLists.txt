tandem_library(sdk)
target_link_libraries(tandem_sdk PUBLIC tandem_bus PRIVATE PkgConfig::ZeroMQ)
