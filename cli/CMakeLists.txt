add_library(unknot-cli STATIC errors.c flags.c progress.c)
target_include_directories(unknot-cli PUBLIC include PRIVATE "${PROJECT_SOURCE_DIR}/include")
