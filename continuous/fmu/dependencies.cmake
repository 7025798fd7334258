target_link_libraries(tandem_continuous PRIVATE PkgConfig::Zip pugixml::pugixml ${CMAKE_DL_LIBS})
tandem_embed(fmi2_header "${CMAKE_CURRENT_LIST_DIR}/c/fmi2.h")
tandem_embed(fmi3_header "${CMAKE_CURRENT_LIST_DIR}/c/fmi3.h")
