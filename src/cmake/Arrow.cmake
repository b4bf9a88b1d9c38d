# Looks for Apache Arrow, which only Parquet files need, and defines the target temporank_arrow if it is there.
# A system's Arrow comes first, and then the one inside a pyarrow wheel. `wheel_libraries` lists the wheel's files,
# which an installation must copy.
option(TEMPORANK_PARQUET "Read and write Parquet files, if Apache Arrow is found" ON)
set(TEMPORANK_PYARROW "" CACHE PATH "The folder of a pyarrow package to take Arrow from")
if(NOT TEMPORANK_PARQUET)
  return()
endif()

if(NOT TEMPORANK_PYARROW)
  find_package(Parquet QUIET)
endif()
if(TARGET Parquet::parquet_shared AND Parquet_VERSION VERSION_GREATER_EQUAL 13)
  add_library(temporank_arrow INTERFACE)
  target_link_libraries(temporank_arrow INTERFACE Parquet::parquet_shared)
  message(STATUS "Parquet: with the system's Arrow ${Parquet_VERSION}")
  return()
endif()

execute_process(COMMAND python3 -c "import importlib.util as u; print(u.find_spec('pyarrow').submodule_search_locations[0])"
                OUTPUT_VARIABLE on_python_path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
foreach(wheel IN ITEMS ${TEMPORANK_PYARROW} ${PROJECT_BINARY_DIR}/python/pyarrow ${on_python_path})
  file(GLOB wheel_libraries ${wheel}/libparquet.so.* ${wheel}/libarrow.so.*)
  if(wheel_libraries AND EXISTS ${wheel}/include/parquet/file_reader.h)
    file(GLOB_RECURSE wheel_licences ${wheel}-*.dist-info/LICENSE.txt ${wheel}-*.dist-info/NOTICE.txt)
    add_library(temporank_arrow INTERFACE)
    target_include_directories(temporank_arrow SYSTEM INTERFACE ${wheel}/include)
    target_link_libraries(temporank_arrow INTERFACE ${wheel_libraries})
    message(STATUS "Parquet: with the Arrow in ${wheel}")
    return()
  endif()
endforeach()
message(STATUS "Parquet: left out, as there is no Apache Arrow; see docs/installation.md")
