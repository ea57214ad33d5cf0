if(NOT TARGET mckv-bench)
  return()
endif()

add_executable(bench_test bench_test.cpp)
target_include_directories(bench_test PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bench_test PRIVATE mckv_bench_core GTest::gtest_main)
gtest_discover_tests(bench_test DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300 LABELS bench)

add_test(NAME bench.smoke COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/smoke.sh $<TARGET_FILE:mckv-bench>)
set_tests_properties(bench.smoke PROPERTIES TIMEOUT 300 LABELS bench)
