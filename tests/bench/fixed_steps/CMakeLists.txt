# The baseline of the fixed steps in tests/bench/coupling.py. It is optimized, unlike the tests.
add_executable(bare_do_step bare_do_step.cpp)
target_compile_options(bare_do_step PRIVATE -O2)
target_link_libraries(bare_do_step PRIVATE ${CMAKE_DL_LIBS})
