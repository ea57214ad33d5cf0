mckv_add_test(format_test format_test.cpp)
target_compile_definitions(format_test PRIVATE MCKV_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")
