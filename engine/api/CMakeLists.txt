# libtandem_simulation: the engine behind a C interface, for programs and for the Python package.
add_library(tandem_simulation SHARED simulation_api.cpp)
set_target_properties(tandem_simulation PROPERTIES SOVERSION 1 EXPORT_NAME simulation)
target_include_directories(
  tandem_simulation PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
                           "$<INSTALL_INTERFACE:include>")
target_link_libraries(tandem_simulation PRIVATE tandem_engine)
target_link_options(tandem_simulation PRIVATE LINKER:--as-needed
                    "LINKER:--version-script=${PROJECT_SOURCE_DIR}/sdk/c/exports.map")

configure_file(include/tandem/simulation.h "${PROJECT_BINARY_DIR}/include/tandem/simulation.h"
               COPYONLY)
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem
               tandem_simulation)

install(TARGETS tandem_simulation EXPORT TandemTargets LIBRARY DESTINATION lib)
install(DIRECTORY include/tandem DESTINATION include)
