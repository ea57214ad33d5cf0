# libFuzzer comes with Clang. `run` builds and starts this; the tests do not.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # Tracing comparisons is slow, and no help with inputs that are XORed in.
  mckv_add_library_variant(mckv_fuzzed
                           OPTIONS -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp)
  foreach(fuzzer backup_fuzzer reader_fuzzer)
    add_executable(${fuzzer} EXCLUDE_FROM_ALL ${fuzzer}.cpp)
    target_include_directories(${fuzzer} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
    target_link_libraries(${fuzzer} PRIVATE mckv_fuzzed GTest::gtest)
    target_link_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()
