# Programs that know only LevelDB, run with the adapter and without it.
if(NOT MCKV_BUILD_LEVELDB OR NOT MCKV_BUILD_TOOLS)
  return()
endif()
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

add_executable(leveldb_transcript transcript.cpp)
target_link_libraries(leveldb_transcript PRIVATE leveldb::library)
add_executable(leveldb_contract contract.cpp)
target_link_libraries(leveldb_contract PRIVATE leveldb::library GTest::gtest_main)
add_library(leveldb_meddler MODULE meddler.cpp)
add_library(leveldb_stepper MODULE stepper.cpp)
target_link_libraries(leveldb_stepper PRIVATE ${CMAKE_DL_LIBS})

set(environment
  MCKV=$<TARGET_FILE:mckv_cli> MCKV_ADAPTER=$<TARGET_FILE:mckv-leveldb>
  MCKV_MEDDLER=$<TARGET_FILE:leveldb_meddler> MCKV_TRANSCRIPT=$<TARGET_FILE:leveldb_transcript>
  MCKV_CONTRACT=$<TARGET_FILE:leveldb_contract> MCKV_STEPPER=$<TARGET_FILE:leveldb_stepper>
  PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli)
foreach(suite adapter conversion import repair)
  add_test(NAME leveldb.${suite}
           COMMAND ${CMAKE_COMMAND} -E env ${environment}
                   ${Python3_EXECUTABLE} -B -m unittest test_${suite}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(leveldb.${suite} PROPERTIES TIMEOUT 300 LABELS leveldb)
endforeach()
