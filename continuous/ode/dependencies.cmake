# SUNDIALS' own CMake package requires MPI, so the few libraries needed are found by name. Static
# archives come first: they cost nothing when a process starts.
add_library(tandem_sundials INTERFACE)
foreach(name sundials_cvode sundials_ida sundials_sunlinsolklu klu amd colamd btf suitesparseconfig)
  find_library(TANDEM_${name}_LIBRARY NAMES lib${name}.a ${name} REQUIRED)
  target_link_libraries(tandem_sundials INTERFACE ${TANDEM_${name}_LIBRARY})
endforeach()
find_path(TANDEM_KLU_INCLUDE klu.h PATH_SUFFIXES suitesparse REQUIRED)
target_include_directories(tandem_sundials SYSTEM INTERFACE ${TANDEM_KLU_INCLUDE})
target_link_libraries(tandem_continuous PRIVATE tandem_sundials)
