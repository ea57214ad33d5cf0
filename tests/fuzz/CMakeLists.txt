# libFuzzer comes with Clang. `run` builds and starts this; the tests do not.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # Tracing comparisons is slow, and no help with inputs that are XORed in.
  mckv_add_library_variant(mckv_fuzzed
                           OPTIONS -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp)
  add_executable(reader_fuzzer EXCLUDE_FROM_ALL reader_fuzzer.cpp)
  target_include_directories(reader_fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(reader_fuzzer PRIVATE mckv_fuzzed)
  target_link_options(reader_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
