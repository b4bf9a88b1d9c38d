cmake_minimum_required(VERSION 3.20)
project(
  TempoRank
  VERSION 1.0.0
  DESCRIPTION "Ranks the nodes of a temporal network by TempoRank, on one core or a cluster"
  LANGUAGES C CXX)

option(TEMPORANK_TESTS "Build the tests and benchmarks" OFF)
option(TEMPORANK_WERROR "Treat warnings as errors" OFF)
option(TEMPORANK_NATIVE "Use every instruction of this processor; the binary may not run on others" OFF)
option(TEMPORANK_PETSC64 "Use Debian's PETSc and SLEPc with 64-bit indices" OFF)
option(TEMPORANK_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(CMAKE_UNITY_BUILD "Compile a folder at a time; OFF makes the first build slower and later ones faster" ON)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
include(GNUInstallDirs)

# GCC raises false alarms on strings, and takes the sources of a unity build for headers.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-subobject-linkage>"
                    $<$<BOOL:${TEMPORANK_WERROR}>:-Werror> $<$<BOOL:${TEMPORANK_NATIVE}>:-march=native>)
if(TEMPORANK_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

include(src/cmake/Dependencies.cmake)
add_subdirectory(src)

if(TEMPORANK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
