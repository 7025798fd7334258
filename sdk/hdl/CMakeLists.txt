# What joins Verilog and VHDL designs to the bus: libtandem_hdl, which Verilated programs link, and
# tandem.vpi, which Icarus Verilog and GHDL load. The command finds them at ../lib. Neither is
# public.
add_library(tandem_hdl SHARED verilated_main.cpp)
set(vpi_sources ghdl_messages.cpp ghdl_model.cpp icarus_model.cpp vpi_main.cpp vpi_model.cpp
                vpi_pins.cpp vpi_session.cpp vpi_waves.cpp)
add_library(tandem_vpi MODULE ${vpi_sources})
set_target_properties(tandem_vpi PROPERTIES OUTPUT_NAME tandem PREFIX "" SUFFIX .vpi)
tandem_group_sources(tandem_vpi ${vpi_sources})
foreach(target tandem_hdl tandem_vpi)
  target_link_libraries(${target} PRIVATE tandem_sdk)
  target_link_options(${target} PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)
endforeach()
# The module goes on to run in an exit handler.
target_link_options(tandem_vpi PRIVATE LINKER:-z,nodelete)

foreach(header include/tandem/hdl/model.hpp include/tandem/hdl/verilated.hpp)
  configure_file("${header}" "${PROJECT_BINARY_DIR}/${header}" COPYONLY)
endforeach()
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem tandem_hdl
               tandem_vpi)

install(TARGETS tandem_hdl tandem_vpi LIBRARY DESTINATION lib)
install(DIRECTORY include/tandem DESTINATION include)
