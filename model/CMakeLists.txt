tandem_library(model)
target_link_libraries(tandem_model PUBLIC tandem_base
                                   PRIVATE tomlplusplus::tomlplusplus ${UDUNITS_LIBRARY})
