if(NOT MCKV_BUILD_REPLICA)
  return()
endif()

# The simulated members keep their stores in memory, which takes the library's insides.
add_library(replica_internal STATIC $<TARGET_OBJECTS:mckv_replica_objects>)
target_link_libraries(replica_internal PUBLIC mckv_internal mckv::raft)

# tests/plant links these too.
add_library(simulated_replicas OBJECT catching_up_test.cpp clients.cpp clocks_test.cpp
            elections_test.cpp formats_test.cpp members_test.cpp simulated_disk.cpp storm.cpp
            storm_test.cpp world.cpp)
target_include_directories(simulated_replicas PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(simulated_replicas PUBLIC replica_internal GTest::gtest)
mckv_add_test(replica_simulated_test LIBRARY simulated_replicas LABELS sanitize)

mckv_add_test(replica_test api_test.cpp operator_test.cpp processes_test.cpp
              LIBRARY replica_internal LABELS sanitize)
target_include_directories(replica_test PRIVATE ${PROJECT_SOURCE_DIR}/tools)
target_compile_definitions(replica_test PRIVATE MCKV_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")
if(MCKV_SANITIZE)
  target_compile_definitions(replica_test PRIVATE MCKV_SANITIZED)
endif()

if(MCKV_BUILD_TOOLS)
  mckv_add_scratch_test(replica.the_cluster_keeps_its_load $<TARGET_FILE:mckv_cluster> load .)
endif()
