if(NOT TARGET mckv-bench)
  return()
endif()

mckv_add_test(bench_test bench_test.cpp cliffs_test.cpp LIBRARY mckv_bench_core)

add_test(NAME bench.smoke COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/smoke.sh $<TARGET_FILE:mckv-bench>)
set_tests_properties(bench.smoke PROPERTIES TIMEOUT 300 LABELS bench)

mckv_add_scratch_test(bench.cliffs ${CMAKE_CURRENT_SOURCE_DIR}/cliffs.sh
                      $<TARGET_FILE:mckv-bench> $<TARGET_FILE:mckv-cliff>)

mckv_add_scratch_test(bench.against ${CMAKE_CURRENT_SOURCE_DIR}/against.sh
                      ${PROJECT_SOURCE_DIR}/tools/bench/against.py $<TARGET_FILE:mckv-bench>)
