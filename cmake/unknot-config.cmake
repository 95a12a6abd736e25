# find_package(unknot) gives unknot::unknot and unknot::static, and the targets of whichever optional
# libraries are installed and usable.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(PkgConfig)
pkg_check_modules(UNKNOT_URCU QUIET IMPORTED_TARGET liburcu-bp)
if(NOT UNKNOT_URCU_FOUND)
  set(unknot_FOUND FALSE)
  set(unknot_NOT_FOUND_MESSAGE "unknot needs liburcu-bp, which pkg-config did not find")
  return()
endif()
include("${CMAKE_CURRENT_LIST_DIR}/unknot-targets.cmake")

# Each optional library brings a file that finds its own dependencies.
file(GLOB unknot_parts "${CMAKE_CURRENT_LIST_DIR}/unknot-*-part.cmake")
foreach(unknot_part IN LISTS unknot_parts)
  include("${unknot_part}")
endforeach()
if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/unknot-mpi-targets.cmake")
  find_package(MPI QUIET COMPONENTS C)
  if(MPI_C_FOUND)
    include("${CMAKE_CURRENT_LIST_DIR}/unknot-mpi-targets.cmake")
  endif()
endif()
