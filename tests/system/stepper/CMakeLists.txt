add_executable(stepper stepper.cpp)
target_link_libraries(stepper PRIVATE tandem_engine)
add_dependencies(stepper tandem)
