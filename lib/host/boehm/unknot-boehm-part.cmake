# Adds unknot::boehm to find_package(unknot) if Boehm GC is there.
pkg_check_modules(UNKNOT_BOEHM QUIET IMPORTED_TARGET bdw-gc>=8.2)
if(UNKNOT_BOEHM_FOUND)
  include("${CMAKE_CURRENT_LIST_DIR}/unknot-boehm-targets.cmake")
endif()
