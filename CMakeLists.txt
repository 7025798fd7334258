cmake_minimum_required(VERSION 3.25)
project(Tandem VERSION 0.1.0 LANGUAGES C CXX DESCRIPTION "A co-simulation bus with exact events")

option(TANDEM_TESTS "Build the tests and benchmarks" OFF)
option(TANDEM_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/Targets.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(base)
add_subdirectory(model)
add_subdirectory(formal)
add_subdirectory(interfaces)
add_subdirectory(bus)
add_subdirectory(discrete)
add_subdirectory(continuous)
add_subdirectory(sdk)
add_subdirectory(engine)
add_subdirectory(cli)

include(cmake/Install.cmake)

if(TANDEM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
