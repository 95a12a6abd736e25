# Cross-compiles for aarch64 and runs what it builds under qemu-user. scripts/test-aarch64 uses it.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

set(UNKNOT_AARCH64_PACKAGES "" CACHE PATH
    "Where the arm64 packages are unpacked; empty if they are installed")
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES UNKNOT_AARCH64_PACKAGES)
set(unknot_aarch64_libraries "${UNKNOT_AARCH64_PACKAGES}/usr/lib/aarch64-linux-gnu")

set(ENV{PKG_CONFIG_LIBDIR} "${unknot_aarch64_libraries}/pkgconfig")
set(ENV{PKG_CONFIG_SYSROOT_DIR} "${UNKNOT_AARCH64_PACKAGES}")
if(UNKNOT_AARCH64_PACKAGES) # as system headers, which our warnings spare
  set(CMAKE_C_STANDARD_INCLUDE_DIRECTORIES "${UNKNOT_AARCH64_PACKAGES}/usr/include"
      "${UNKNOT_AARCH64_PACKAGES}/usr/include/aarch64-linux-gnu")
endif()
set(CMAKE_EXE_LINKER_FLAGS_INIT "-Wl,-rpath-link,${unknot_aarch64_libraries}")
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu
    -E "LD_LIBRARY_PATH=${unknot_aarch64_libraries}")

set(CMAKE_FIND_ROOT_PATH /usr/aarch64-linux-gnu "${UNKNOT_AARCH64_PACKAGES}/")
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
