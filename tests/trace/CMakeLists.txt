# The model test, the schedules, free threads and killed processes, over an engine that records its
# steps. `run` writes copies of the folders in which it plants bugs, all of them off by default.
set(planted compaction engine graph)
list(JOIN planted | pattern)
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/*/*.cpp)
list(FILTER sources EXCLUDE REGEX "/lib/(c|replica|${pattern})/[^/]*$")
list(TRANSFORM planted REPLACE ".+" "${CMAKE_CURRENT_BINARY_DIR}/planted/\\0/all.cpp")
set_source_files_properties(${planted} PROPERTIES GENERATED ON)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/lib/base/hash_avx2.cpp PROPERTIES
    COMPILE_OPTIONS "-mavx2;-O1" SKIP_UNITY_BUILD_INCLUSION ON)
endif()

add_executable(traced_tests EXCLUDE_FROM_ALL ${sources} ${planted}
  hooks.cpp kill_test.cpp record.cpp ../support/clock.cpp
  ../model/inspector.cpp ../model/invariants.cpp ../model/model_test.cpp
  ../concurrency/client.cpp ../concurrency/interleaver.cpp ../concurrency/schedules_test.cpp
  ../concurrency/tenants.cpp ../concurrency/threads_test.cpp)
target_compile_definitions(traced_tests PRIVATE
  MCKV_SCHEDULED MCKV_TRACED MCKV_VERSION="${PROJECT_VERSION}")
# Compiling takes longer than running does.
target_compile_options(traced_tests PRIVATE -O0 -UNDEBUG)
target_include_directories(traced_tests PRIVATE
  ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/tests)
target_include_directories(traced_tests SYSTEM PRIVATE ${MCKV_xxhash_h_DIR})
target_link_libraries(traced_tests PRIVATE ${mckv_LINKS} GTest::gtest_main)
