tandem_library(base)
target_link_libraries(tandem_base PUBLIC fmt::fmt)
