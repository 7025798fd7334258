tandem_embed(sweep_script "${CMAKE_CURRENT_LIST_DIR}/sweep.js")
