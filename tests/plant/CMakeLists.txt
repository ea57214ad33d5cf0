# mckv_add_planted(NAME FOLDERS folder... SOURCES source... LINK library...)
#
# Tests over patched copies of some of the library's folders, which `run` writes. The copies define
# all that those folders do, so the linker leaves the originals out.
function(mckv_add_planted name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;SOURCES;LINK")
  list(TRANSFORM arg_FOLDERS REPLACE ".+" "${CMAKE_CURRENT_BINARY_DIR}/${name}/\\0/all.cpp")
  set_source_files_properties(${arg_FOLDERS} PROPERTIES GENERATED ON)
  list(TRANSFORM arg_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/tests/)
  add_executable(${name} EXCLUDE_FROM_ALL ${arg_FOLDERS} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_compile_definitions(${name} PRIVATE MCKV_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${name} PRIVATE ${arg_LINK} GTest::gtest_main)
endfunction()

# A sanitizer brings an allocator of its own.
if(NOT MCKV_SANITIZE)
  set(wiping concurrency/wiping_delete.cpp)
endif()
mckv_add_planted(planted_schedules
  FOLDERS base compaction db engine graph
  SOURCES ${wiping} model/guide_test.cpp model/inspector.cpp model/invariants.cpp
          model/model_test.cpp model/piles_test.cpp model/transaction_test.cpp
  LINK schedules)

mckv_add_planted(planted_followers
  FOLDERS engine space
  SOURCES concurrency/client.cpp concurrency/processes_test.cpp db/follow_test.cpp support/clock.cpp
  LINK mckv_internal)

mckv_add_planted(planted_crashes FOLDERS compaction engine root LINK crashes)

mckv_add_planted(planted_changes FOLDERS backup compaction LINK changes_tests)

if(MCKV_BUILD_REPLICA)
  mckv_add_planted(planted_replicas FOLDERS replica LINK simulated_replicas)
endif()
