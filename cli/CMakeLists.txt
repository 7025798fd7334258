# Each file in commands/ is a subcommand: NAME.cpp defines NAME_command().
file(GLOB commands CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/commands" commands/*.cpp)
list(TRANSFORM commands REPLACE "\\.cpp$" "")
tandem_name_list(cli/command_names.hpp TANDEM_COMMANDS ${commands})

tandem_library(cli)
target_link_libraries(tandem_cli PUBLIC tandem_engine
                                 PRIVATE CLI11::CLI11 pugixml::pugixml nlohmann_json::nlohmann_json)
