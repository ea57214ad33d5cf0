# Each sanitizer, set up as for the other tests, must stop a fault planted inside a compaction.
add_executable(planted_fault EXCLUDE_FROM_ALL planted_fault.cpp)
target_link_libraries(planted_fault PRIVATE mckv_internal)
add_dependencies(mckv_sanitize_tests planted_fault)

set(report_thread "ThreadSanitizer: data race")
set(report_address "AddressSanitizer: heap-use-after-free")
set(report_undefined "runtime error: signed integer overflow")
foreach(sanitizer thread address undefined)
  if(MCKV_SANITIZE MATCHES ${sanitizer})
    mckv_add_scratch_test(sanitizers.${sanitizer}_stops_a_planted_fault
                          $<TARGET_FILE:planted_fault> ${sanitizer} LABELS sanitize)
    set_tests_properties(sanitizers.${sanitizer}_stops_a_planted_fault PROPERTIES
      PASS_REGULAR_EXPRESSION ${report_${sanitizer}} FAIL_REGULAR_EXPRESSION "was not stopped")
  endif()
endforeach()
