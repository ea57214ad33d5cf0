mckv_add_test(format_test format_test.cpp)
target_compile_definitions(format_test PRIVATE MCKV_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")

mckv_add_scratch_test(format.an_old_xxhash_is_refused
                      ${CMAKE_CURRENT_SOURCE_DIR}/old_xxhash.sh ${CMAKE_CXX_COMPILER})
