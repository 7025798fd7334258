# `cmake --install`, find_package(Tandem), and the Debian package. The shipped libraries install
# themselves. The command finds them at ../lib and ../include, so the prefix can be moved.
include(CMakePackageConfigHelpers)

# The same names for a project that takes Tandem by FetchContent.
add_executable(Tandem::command ALIAS tandem)
add_library(Tandem::tandem ALIAS tandem_c)
add_library(Tandem::simulation ALIAS tandem_simulation)
add_library(Tandem::systemc ALIAS tandem_systemc)

set_target_properties(tandem PROPERTIES EXPORT_NAME command)
install(TARGETS tandem EXPORT TandemTargets RUNTIME DESTINATION bin)
install(EXPORT TandemTargets NAMESPACE Tandem:: FILE TandemConfig.cmake
        DESTINATION lib/cmake/Tandem)
# A program that is written against one release works with every later one.
write_basic_package_version_file(TandemConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/TandemConfigVersion.cmake" DESTINATION lib/cmake/Tandem)
install(FILES model/system/system.schema.json DESTINATION share/tandem)
install(FILES formal/models/canonical.xml formal/models/bus.xml DESTINATION share/tandem/models)
install(FILES README.md DESTINATION share/doc/tandem)
install(DIRECTORY docs examples DESTINATION share/doc/tandem USE_SOURCE_PERMISSIONS OPTIONAL
        PATTERN results EXCLUDE PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES LICENSE DESTINATION share/doc/tandem RENAME copyright)
# The command holds copies of these two, whose licences ask for their notices to go along.
foreach(package libjs-dygraphs libsundials-dev)
  install(FILES /usr/share/doc/${package}/copyright DESTINATION share/doc/tandem
          RENAME copyright.${package} OPTIONAL)
endforeach()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME tandem)
  set(CPACK_PACKAGE_CONTACT "The Tandem maintainers")
  set(CPACK_PACKAGE_DESCRIPTION "Couples discrete and continuous simulators as processes.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)  # which also runs ldconfig
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libudunits2-data, g++, libsystemc-dev")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-zmq, python3-protobuf, python3-numpy")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "verilator, iverilog, ghdl, libngspice0, gtkwave")
  include(CPack)
endif()
