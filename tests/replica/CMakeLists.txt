if(NOT MCKV_BUILD_REPLICA)
  return()
endif()

mckv_add_test(replica_test api_test.cpp processes_test.cpp simulated_test.cpp simulation.cpp
              state_machine_test.cpp LIBRARY mckv_replica_objects LABELS sanitize)
target_include_directories(replica_test PRIVATE ${PROJECT_SOURCE_DIR}/tools)
if(MCKV_SANITIZE MATCHES address)
  target_compile_definitions(replica_test PRIVATE MCKV_CHECKS_LEAKS)
endif()

if(MCKV_BUILD_TOOLS)
  mckv_add_scratch_test(replica.the_cluster_keeps_its_load $<TARGET_FILE:mckv_cluster> load .)
endif()
