mckv_add_scratch_test(dev.installs_what_is_missing ${CMAKE_CURRENT_SOURCE_DIR}/packages.sh)
