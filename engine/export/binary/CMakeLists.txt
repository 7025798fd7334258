# The binary that `tandem export` packs into an FMU. It needs only the C library.
add_library(tandem_fmu MODULE link.c fmi2.c fmi3.c)
target_include_directories(tandem_fmu PRIVATE "${PROJECT_SOURCE_DIR}")
set_target_properties(tandem_fmu PROPERTIES UNITY_BUILD OFF C_STANDARD 23
                                            C_VISIBILITY_PRESET hidden)
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem tandem_fmu)
install(TARGETS tandem_fmu LIBRARY DESTINATION lib)
