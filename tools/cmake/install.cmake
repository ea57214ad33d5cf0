# What is installed: the library and its headers, the files through which CMake and pkg-config find
# them wherever the prefix is moved, and the Debian package. The command installs itself.

include(CMakePackageConfigHelpers)

install(TARGETS mckv EXPORT mckv-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/mckv TYPE INCLUDE PATTERN replica.h EXCLUDE)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/mckv RENAME copyright)
if(BUILD_SHARED_LIBS AND TARGET mckv_cli)
  file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_property(TARGET mckv_cli APPEND PROPERTY INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
endif()

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/mckv)
get_target_property(library_type mckv TYPE)
configure_file(tools/cmake/mckv-config.cmake.in package/mckv-config.cmake @ONLY)
write_basic_package_version_file(package/mckv-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT mckv-targets NAMESPACE mckv:: DESTINATION ${config_dir})
install(FILES ${PROJECT_BINARY_DIR}/package/mckv-config.cmake
              ${PROJECT_BINARY_DIR}/package/mckv-config-version.cmake
              tools/cmake/mckv-dependencies.cmake
        DESTINATION ${config_dir})

# Where only the static library is installed, `pkg-config --libs` must work without `--static`.
if(NOT BUILD_SHARED_LIBS)
  set(pc_requires "libpmemobj libpmem tbb libzstd")
  set(pc_libs " -lstdc++ -lm -pthread")
endif()
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
                                 ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(tools/cmake/mckv.pc.in package/mckv.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/mckv.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The replica has files of its own, so that the core is found where libraft is absent.
if(MCKV_BUILD_REPLICA)
  install(TARGETS mckv_replica EXPORT mckv-replica-targets)
  install(FILES include/mckv/replica.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/mckv)
  install(EXPORT mckv-replica-targets NAMESPACE mckv:: DESTINATION ${config_dir})
  install(FILES tools/cmake/mckv-replica-dependencies.cmake DESTINATION ${config_dir})
  if(NOT BUILD_SHARED_LIBS)
    set(pc_replica_libs " -lraft")
  endif()
  configure_file(tools/cmake/mckv-replica.pc.in package/mckv-replica.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/package/mckv-replica.pc
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The mckv authors")
  set(CPACK_PACKAGE_DESCRIPTION "The library, its C++ and C headers, and the mckv command.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION database)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  if(BUILD_SHARED_LIBS)
    set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
    set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
    if(MCKV_BUILD_REPLICA)  # libraft may have been unpacked rather than installed.
      cmake_path(GET MCKV_raft_LIBRARY PARENT_PATH CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS)
      set(CPACK_DEBIAN_PACKAGE_DEPENDS "libraft0 (>= 0.22)")
    endif()
  else()
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libpmem-dev, libpmemobj-dev, libtbb-dev, libzstd-dev")
  endif()
  include(CPack)
endif()
