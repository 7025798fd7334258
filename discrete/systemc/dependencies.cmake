# Modules are compiled against the same SystemC as the runtime library.
pkg_check_modules(SystemC REQUIRED systemc)
list(GET SystemC_LINK_LIBRARIES 0 systemc_library)
list(JOIN SystemC_INCLUDE_DIRS ":" systemc_includes)
set_property(SOURCE "${CMAKE_CURRENT_LIST_DIR}/toolchain.cpp" APPEND PROPERTY COMPILE_DEFINITIONS
             TANDEM_SYSTEMC_LIBRARY="${systemc_library}"
             TANDEM_SYSTEMC_INCLUDES="${systemc_includes}")
target_link_libraries(tandem_discrete PRIVATE Threads::Threads)
