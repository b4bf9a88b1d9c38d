find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_program(TEMPORANK_PYTHON python3 HINTS ${PROJECT_BINARY_DIR}/env/bin /usr/bin NO_CMAKE_ENVIRONMENT_PATH
             DOC "A Python with pytest, for the tests of the whole program")

# The tests spend most of their time in the dense reference. As a library of its own it is optimised, and does not use
# the tests' slow copies of the standard containers.
add_library(temporank_reference SHARED support/reference.cpp)
target_include_directories(temporank_reference PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(temporank_reference PRIVATE -O2 -fno-sanitize=all)
target_link_options(temporank_reference PRIVATE LINKER:-Bsymbolic)

add_library(temporank_file_system_mock MODULE support/file_system_mock.cpp)
target_compile_options(temporank_file_system_mock PRIVATE -fno-sanitize=all)

add_executable(temporank_error_on_one_rank support/error_on_one_rank.cpp)
target_link_libraries(temporank_error_on_one_rank PRIVATE temporank temporank_internal)

add_executable(temporank_floor bench/floor.cpp)
target_link_libraries(temporank_floor PRIVATE temporank fmt::fmt)

set(support support/main.cpp support/packing.cpp support/support.cpp)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
add_executable(temporank_tests ${support} ${sources})
target_include_directories(temporank_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(temporank_tests PRIVATE -O0) # quick to build
target_link_libraries(temporank_tests PRIVATE temporank temporank_internal GTest::gmock rapidcheck
                                              LibArchive::LibArchive temporank_reference)
# Each top folder is one translation unit, so a new file cannot make the names of two other folders clash.
set_target_properties(temporank_tests PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source ${support} ${sources})
  string(REGEX MATCH "^[a-z_]+" folder ${source})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
                PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
                OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
                MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=200
                PYTHONDONTWRITEBYTECODE=1 GTEST_COLOR=no OPENBLAS_NUM_THREADS=1
                ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=3) # Open MPI's plug-ins leak

set(seconds 300)
if(TEMPORANK_SANITIZE)
  set(seconds 1800)
endif()

# The tests of each file run on 1, 2 and 3 ranks. The test program selects them by their source file.
foreach(source ${sources})
  string(REPLACE "_test.cpp" "" name ${source})
  foreach(ranks 1 2 3)
    add_test(NAME ${name}.${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                                           $<TARGET_FILE:temporank_tests> --file=${source})
    set_tests_properties(${name}.${ranks} PROPERTIES PROCESSORS ${ranks} TIMEOUT ${seconds} LABELS unit
                                                     ENVIRONMENT "${environment}")
  endforeach()
endforeach()

# A file of which any test is skipped shows as skipped.
file(GLOB_RECURSE scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE "test_(.*)\\.py" "\\1" name ${script})
  add_test(NAME ${name} COMMAND ${TEMPORANK_PYTHON} -m pytest -q -rs -p no:cacheprovider ${script}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES COST 100 TIMEOUT 900 LABELS program SKIP_RETURN_CODE 77
                       ENVIRONMENT "${environment};TEMPORANK_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
# Its ranks wait for each other millions of times, which is many times slower if they must share the cores.
set_tests_properties(system/resources PROPERTIES PROCESSORS 2)

# The reader alone, as libFuzzer needs it; see docs/architecture.md.
add_library(temporank_fuzz_target OBJECT input/fuzz.cpp)
target_link_libraries(temporank_fuzz_target PUBLIC temporank temporank_internal)

if(TEMPORANK_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  target_compile_options(temporank PRIVATE -fsanitize=fuzzer-no-link
                         -fsanitize-coverage-allowlist=${CMAKE_CURRENT_SOURCE_DIR}/input/fuzz_coverage.txt)
  add_executable(temporank_fuzz)
  target_link_libraries(temporank_fuzz PRIVATE temporank_fuzz_target -fsanitize=fuzzer)
endif()
