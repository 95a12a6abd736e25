# The bridge is part of the core library, whose internals it needs. Adapters need only host.h.
option(UNKNOT_HOST "Build the bridge to tracing collectors" ON)
if(NOT UNKNOT_HOST)
  return()
endif()

foreach(library unknot unknot_static)
  target_sources(${library} PRIVATE barrier.c copy.c host.c mark.c pairs.c snapshot.c sweep.c)
endforeach()
install(FILES "${PROJECT_SOURCE_DIR}/include/unknot/host.h"
        DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/unknot")

add_subdirectory(boehm)
