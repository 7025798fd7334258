# One binary holds the strict FMU for every version and mode. strict_fmu.py packs it.
add_library(strict_fmus MODULE strict.c fmi1.c fmi2.c fmi3.c)
target_link_libraries(strict_fmus PRIVATE m)
target_include_directories(strict_fmus PRIVATE "${PROJECT_SOURCE_DIR}")
add_dependencies(continuous_tests strict_fmus)
set_target_properties(strict_fmus PROPERTIES UNITY_BUILD OFF C_STANDARD 23)
