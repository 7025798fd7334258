tandem_library(interfaces)
target_link_libraries(tandem_interfaces PUBLIC tandem_model PRIVATE protobuf::libprotobuf-lite)

set(generated "${TANDEM_GENERATED}/interfaces")
set(model "${PROJECT_SOURCE_DIR}/formal/models/bus.xml")

add_custom_command(
  OUTPUT "${generated}/tandem.pb.cc" "${generated}/tandem.pb.h"
  COMMAND protobuf::protoc -I "${PROJECT_SOURCE_DIR}" --cpp_out "${TANDEM_GENERATED}"
          "${CMAKE_CURRENT_SOURCE_DIR}/tandem.proto"
  DEPENDS tandem.proto
  VERBATIM)

# Nothing is generated from a model that does not verify.
set(canonical "${PROJECT_SOURCE_DIR}/formal/models/canonical.xml")
add_custom_command(
  OUTPUT "${generated}/automata.hpp"
  COMMAND tandem-prove "${canonical}" "${model}"
  COMMAND tandem-generate "${model}" "${generated}/automata.new" tandem::automata
          DISCRETE,CONTINUOUS,IRREVERSIBLE,STOP,PATIENCE IDiscrete,IContinu,Bus
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${generated}/automata.new"
          "${generated}/automata.hpp"
  DEPENDS tandem-prove tandem-generate "${canonical}" "${model}"
  COMMENT "Proving the protocol, and generating the interface automata"
  VERBATIM)

target_sources(tandem_interfaces PRIVATE "${generated}/tandem.pb.cc" "${generated}/automata.hpp")
