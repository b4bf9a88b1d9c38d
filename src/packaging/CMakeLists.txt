# What `cmake --install` and `cpack` deliver.
include(CMakePackageConfigHelpers)
set(data ${CMAKE_INSTALL_DATADIR}/temporank)
set(package_config ${CMAKE_INSTALL_LIBDIR}/cmake/TempoRank)

file(RELATIVE_PATH lib_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(temporank_program PROPERTIES INSTALL_RPATH $ORIGIN/${lib_from_bin})
set_target_properties(temporank temporank_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS temporank_program)
install(TARGETS temporank EXPORT TempoRankTargets)
install(FILES ${PROJECT_SOURCE_DIR}/include/temporank/temporank.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/temporank)

if(TARGET temporank_parquet)
  # A wheel's libraries are copied, since it may lie in the build tree. A system's are used where they are.
  set(modules ${CMAKE_INSTALL_LIBDIR}/temporank)
  set_target_properties(temporank_parquet PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/..")
  install(TARGETS temporank_parquet DESTINATION ${modules})
  if(wheel_libraries)
    install(FILES ${wheel_libraries} DESTINATION ${modules})
    install(FILES ${wheel_licences} DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/temporank/arrow)
  else()
    set_target_properties(temporank_parquet PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  endif()
endif()

install(EXPORT TempoRankTargets NAMESPACE TempoRank:: DESTINATION ${package_config})
configure_file(TempoRankConfig.cmake.in TempoRankConfig.cmake @ONLY)
write_basic_package_version_file(TempoRankConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/TempoRankConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/TempoRankConfigVersion.cmake
        DESTINATION ${package_config})

install(DIRECTORY ${PROJECT_SOURCE_DIR}/src/python ${PROJECT_SOURCE_DIR}/config ${PROJECT_SOURCE_DIR}/jobs
        DESTINATION ${data} USE_SOURCE_PERMISSIONS
        REGEX "/(__pycache__|\\.mypy_cache|build|[^/]*\\.egg-info|(conda|quickstart|setup|test|wheel)\\.sh)$" EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/temporank)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/temporank)
install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME temporank)

add_custom_command(
  OUTPUT temporank.1
  COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:temporank_program> -DVERSION=${PROJECT_VERSION} -P
          ${CMAKE_CURRENT_SOURCE_DIR}/ManPage.cmake
  DEPENDS temporank_program ManPage.cmake temporank.1.in
  VERBATIM)
add_custom_target(man_page ALL DEPENDS temporank.1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/temporank.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

# Under /usr, as in the Debian package, the system's Python finds the reader.
install(CODE "
  if(CMAKE_INSTALL_PREFIX MATCHES \"/usr$\")
    set(modules \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/lib/python3/dist-packages\")
    file(MAKE_DIRECTORY \"\${modules}\")
    file(CREATE_LINK ../../../${data}/python/temporank \"\${modules}/temporank\" SYMBOLIC)
  endif()")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME temporank)
set(CPACK_PACKAGE_CONTACT "The TempoRank project")
set(CPACK_PACKAGE_DESCRIPTION "TempoRank is the cycle-averaged stationary density of a lazy random walk through
the snapshots of a temporal network. This is the program, its figures and its C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-h5py, python3-matplotlib, python3-pandas")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libslepc-real-dev, python3-xarray, python3-h5netcdf")
include(CPack)
