mckv_add_test(concurrency_test client.cpp linearizability_test.cpp processes_test.cpp tenants.cpp
              threads_test.cpp ../support/clock.cpp LABELS sanitize)

mckv_add_library_variant(mckv_scheduled DEFINITIONS MCKV_SCHEDULED)
add_library(schedules OBJECT client.cpp interleaver.cpp schedules_test.cpp tenants.cpp
            ../support/clock.cpp)
target_include_directories(schedules PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(schedules PUBLIC mckv_scheduled GTest::gtest)
# A sanitizer brings an allocator of its own.
if(NOT MCKV_SANITIZE)
  set(wiping wiping_delete.cpp)
endif()
mckv_add_test(schedules_test ${wiping} LIBRARY schedules)
