# Assembles the Python package in python/ of the build folder: these sources, the messages, and the
# automata. It can be imported from there, or installed with pip. No Python is needed for that.
set(package "${PROJECT_BINARY_DIR}/python")
set(model "${PROJECT_SOURCE_DIR}/formal/models/bus.xml")

file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
     pyproject.toml tandem/*.py tandem/py.typed)
foreach(source IN LISTS sources)
  add_custom_command(
    OUTPUT "${package}/${source}"
    COMMAND "${CMAKE_COMMAND}" -E copy "${CMAKE_CURRENT_SOURCE_DIR}/${source}" "${package}/${source}"
    DEPENDS "${source}"
    VERBATIM)
endforeach()
file(MAKE_DIRECTORY "${package}/tandem")

add_custom_command(
  OUTPUT "${package}/tandem/tandem_pb2.py"
  COMMAND protobuf::protoc -I "${PROJECT_SOURCE_DIR}/interfaces" --python_out "${package}/tandem"
          "${PROJECT_SOURCE_DIR}/interfaces/tandem.proto"
  DEPENDS "${PROJECT_SOURCE_DIR}/interfaces/tandem.proto"
  VERBATIM)

add_custom_command(
  OUTPUT "${package}/tandem/_automata.py"
  COMMAND tandem-generate "${model}" "${package}/tandem/_automata.py" -
          DISCRETE,CONTINUOUS,IRREVERSIBLE,STOP,PATIENCE IDiscrete,IContinu
  DEPENDS tandem-generate "${model}"
  COMMENT "Generating the Python automata"
  VERBATIM)

list(APPEND sources tandem/tandem_pb2.py tandem/_automata.py)
list(TRANSFORM sources PREPEND "${package}/")
add_custom_target(tandem_python ALL DEPENDS ${sources})
cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}" CALL add_dependencies tandem tandem_python)

install(DIRECTORY "${package}/tandem" DESTINATION share/tandem/python PATTERN __pycache__ EXCLUDE)
install(FILES pyproject.toml DESTINATION share/tandem/python)
install(FILES "${PROJECT_SOURCE_DIR}/interfaces/tandem.proto" DESTINATION share/tandem)
