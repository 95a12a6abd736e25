pkg_check_modules(UNKNOT_BOEHM QUIET IMPORTED_TARGET GLOBAL bdw-gc>=8.2)
if(NOT UNKNOT_BOEHM_FOUND)
  message(STATUS "unknot: Boehm GC 8.2 is missing, so unknot-boehm is left out")
  return()
endif()

add_library(unknot-boehm SHARED calls.c hooks.c)
add_library(unknot::boehm ALIAS unknot-boehm)
target_link_libraries(unknot-boehm PUBLIC unknot::unknot PkgConfig::UNKNOT_BOEHM)
# Without it, gc.h would not register the threads that a program starts.
target_compile_definitions(unknot-boehm PUBLIC GC_THREADS)
set_target_properties(unknot-boehm PROPERTIES EXPORT_NAME boehm C_VISIBILITY_PRESET hidden
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      INSTALL_RPATH "$ORIGIN")
# Boehm GC keeps pointers to the hooks for good.
target_link_options(unknot-boehm PRIVATE "LINKER:-z,nodelete")

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/unknot")
install(TARGETS unknot-boehm EXPORT unknot-boehm-targets)
install(EXPORT unknot-boehm-targets NAMESPACE unknot:: DESTINATION "${package_dir}")
install(FILES unknot-boehm-part.cmake DESTINATION "${package_dir}")
install(FILES "${PROJECT_SOURCE_DIR}/include/unknot/boehm.h"
        DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/unknot")
configure_file(unknot-boehm.pc.in unknot-boehm.pc @ONLY)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/unknot-boehm.pc"
        DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

# Boehm GC's signals and stack scans work under neither sanitizer.
if(UNKNOT_PROGRAMS AND NOT UNKNOT_SANITIZE)
  add_subdirectory("${PROJECT_SOURCE_DIR}/examples/boehm" examples)
endif()
