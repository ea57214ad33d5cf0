# Each example checks its own result, so that running it is a test.
foreach(source quick_start.cpp event_log.cpp bank.cpp crash_recovery.cpp in_your_pool.cpp
               from_c.c own_nodes.cpp job_queue.cpp session_cache.cpp mirror.cpp)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  target_link_libraries(example_${name} PRIVATE mckv::mckv Threads::Threads)
  mckv_add_scratch_test(examples.${name} $<TARGET_FILE:example_${name}>)
endforeach()
target_link_libraries(example_in_your_pool PRIVATE mckv::pmemobj)
