# Each folder with a kind.cpp is a kind of component: NAME/kind.cpp defines NAME_kind().
file(GLOB kinds CONFIGURE_DEPENDS ../discrete/*/kind.cpp ../continuous/*/kind.cpp ../sdk/*/kind.cpp)
list(TRANSFORM kinds REPLACE ".*/([^/]+)/kind\\.cpp$" "\\1")
tandem_name_list(engine/kind_names.hpp TANDEM_KINDS ${kinds})

tandem_library(engine)
target_compile_definitions(tandem_engine PUBLIC TANDEM_VERSION="${PROJECT_VERSION}")
target_link_libraries(tandem_engine PUBLIC tandem_sdk tandem_discrete tandem_continuous
                                    PRIVATE nlohmann_json::nlohmann_json)
