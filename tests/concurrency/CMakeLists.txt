mckv_add_test(concurrency_test client.cpp linearizability_test.cpp threads_test.cpp LABELS sanitize)

mckv_add_library_variant(mckv_scheduled DEFINITIONS MCKV_SCHEDULED)
add_library(schedules OBJECT client.cpp interleaver.cpp schedules_test.cpp)
target_include_directories(schedules PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(schedules PUBLIC mckv_scheduled GTest::gtest)
# A sanitizer brings an allocator of its own.
if(NOT MCKV_SANITIZE)
  set(wiping wiping_delete.cpp)
endif()
mckv_add_test(schedules_test ${wiping} LIBRARY schedules)

# The same tests and the model's, over patched copies of some of the library's folders, which `plant`
# writes. The copies define all that those folders do, so the linker leaves the originals out.
set(planted base/all.cpp compaction/all.cpp engine/all.cpp graph/all.cpp)
list(TRANSFORM planted PREPEND ${CMAKE_CURRENT_BINARY_DIR}/planted/)
set_source_files_properties(${planted} PROPERTIES GENERATED ON)
add_executable(planted_bugs EXCLUDE_FROM_ALL ${planted} ${wiping}
               ../model/inspector.cpp ../model/invariants.cpp ../model/model_test.cpp)
target_link_libraries(planted_bugs PRIVATE schedules GTest::gtest_main)
