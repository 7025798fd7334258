add_executable(c_api_probe probe.cpp)
target_link_libraries(c_api_probe PRIVATE tandem_c)
add_executable(c_api_waveforms waveforms.cpp)
target_link_libraries(c_api_waveforms PRIVATE tandem_c)
