# These programs use only the API of the first release. `run` also copies this folder into each
# release's tree and builds it there, so this file uses nothing newer either.
add_executable(upgrade_api EXCLUDE_FROM_ALL whole_api.cpp)
target_link_libraries(upgrade_api PRIVATE mckv::mckv mckv::pmemobj)

add_executable(upgrade_client EXCLUDE_FROM_ALL client.cpp history.cpp)
target_link_libraries(upgrade_client PRIVATE mckv::mckv mckv::pmemobj Threads::Threads)

if(TARGET mckv::replica)  # It came with release 1.1.
  add_executable(upgrade_replica EXCLUDE_FROM_ALL replica_client.cpp)
  target_link_libraries(upgrade_replica PRIVATE mckv::replica)
endif()
