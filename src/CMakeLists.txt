file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/main.cpp)
list(FILTER sources EXCLUDE REGEX "/arrow_[a-z]*\\.cpp$")
add_library(temporank SHARED ${sources})
add_library(TempoRank::temporank ALIAS temporank)
# With CMAKE_UNITY_BUILD each folder is one translation unit, so the libraries' headers are read a few times only.
set_target_properties(temporank PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
set_target_properties(temporank PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(temporank PUBLIC cxx_std_20)
target_compile_options(temporank PRIVATE -fno-semantic-interposition -fvisibility-inlines-hidden -fno-math-errno)
# `temporank plot` finds its Python from the program's own place, in the build tree as when installed.
file(RELATIVE_PATH data_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/temporank)
file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${data_from_bin})
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/python ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/${data_from_bin}/python SYMBOLIC)
target_compile_definitions(temporank PRIVATE TEMPORANK_VERSION="${PROJECT_VERSION}"
                                             TEMPORANK_DATA_FROM_BIN="${data_from_bin}"
                                             TEMPORANK_MPI_SYSCONFDIR="${mpi_sysconfdir}")
target_include_directories(temporank PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# What the internal headers need; the program and the tests use those too.
add_library(temporank_internal INTERFACE)
target_link_libraries(temporank_internal INTERFACE PkgConfig::PETSC PkgConfig::SLEPC HDF5::HDF5 fmt::fmt
                                                   PkgConfig::XXHASH)
target_link_libraries(
  temporank
  PUBLIC MPI::MPI_CXX
  PRIVATE $<BUILD_INTERFACE:temporank_internal> ${HDF5_C_HL_LIBRARIES} CLI11::CLI11 date::date FastFloat::fast_float
          LibArchive::LibArchive tomlplusplus::tomlplusplus BZip2::BZip2 PkgConfig::CODECS
          Threads::Threads ${CMAKE_DL_LIBS})

# Arrow is large, so the code that uses it is a module, which is loaded only when a Parquet file comes up.
if(TARGET temporank_arrow)
  add_library(temporank_parquet MODULE input/parquet/arrow_reader.cpp input/parquet/arrow_writer.cpp)
  set_target_properties(temporank_parquet PROPERTIES PREFIX "" OUTPUT_NAME parquet
                                                     LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/temporank)
  target_link_libraries(temporank_parquet PRIVATE temporank temporank_arrow fmt::fmt)
endif()

add_executable(temporank_program main.cpp)
set_target_properties(temporank_program PROPERTIES OUTPUT_NAME temporank)
target_link_libraries(temporank_program PRIVATE temporank temporank_internal)

add_subdirectory(packaging)
