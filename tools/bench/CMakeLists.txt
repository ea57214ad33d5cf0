find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(BENCH_STORES REQUIRED IMPORTED_TARGET rocksdb lmdb libpmem)

# The cases of the cliffs suite. They need no peer, so mckv-cliff builds wherever the library does.
add_library(mckv_bench_cliffs STATIC
  cliffs/cliff.cpp cliffs/erase_ranges.cpp cliffs/large_writes.cpp cliffs/listing.cpp
  cliffs/queues.cpp cliffs/slow_medium.cpp cliffs/snapshots.cpp cliffs/threads.cpp
  cliffs/upkeep.cpp cliffs/versions.cpp cliffs/writers.cpp)
target_include_directories(mckv_bench_cliffs PUBLIC .)
target_link_libraries(mckv_bench_cliffs
  PUBLIC mckv::mckv Threads::Threads
  PRIVATE mckv::pmem ${CMAKE_DL_LIBS})

add_executable(mckv-cliff cliffs/main.cpp)
target_link_libraries(mckv-cliff PRIVATE mckv_bench_cliffs)

# All but the command line, so that tests can race a store with a planted fault.
add_library(mckv_bench_core STATIC
  changes.cpp chart.cpp cliff_results.cpp compression.cpp followers.cpp own_process.cpp peers.cpp
  programs.cpp race.cpp real_records.cpp report.cpp results.cpp script.cpp store.cpp suite.cpp
  table.cpp trial.cpp)
target_include_directories(mckv_bench_core INTERFACE ..)
target_link_libraries(mckv_bench_core
  PUBLIC mckv_bench_cliffs fmt::fmt
  PRIVATE PkgConfig::BENCH_STORES leveldb::library nlohmann_json::nlohmann_json Threads::Threads)

if(MCKV_BUILD_LEVELDB)
  add_executable(mckv-leveldb-program programs/on_leveldb.cpp)
  target_include_directories(mckv-leveldb-program PRIVATE . ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(mckv-leveldb-program PRIVATE leveldb::library)
  add_dependencies(mckv_bench_core mckv-leveldb mckv-leveldb-program)
  target_compile_definitions(mckv_bench_core PRIVATE MCKV_ADAPTER="$<TARGET_FILE:mckv-leveldb>"
                             MCKV_LEVELDB_PROGRAM="$<TARGET_FILE:mckv-leveldb-program>")
endif()
if(MCKV_BUILD_PYTHON)
  add_dependencies(mckv_bench_core mckv_python)
  target_compile_definitions(mckv_bench_core PRIVATE
    MCKV_PYTHON="${Python3_EXECUTABLE}" MCKV_PYTHON_PATH="${PROJECT_BINARY_DIR}/python"
    MCKV_PYTHON_PROGRAM="${CMAKE_CURRENT_SOURCE_DIR}/programs/in_python.py")
endif()

add_executable(mckv-bench main.cpp)
target_link_libraries(mckv-bench PRIVATE mckv_bench_core CLI11::CLI11)
