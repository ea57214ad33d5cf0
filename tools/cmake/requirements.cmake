# Names every Debian package that this configuration lacks, all at once, before anything is built.

include(${CMAKE_CURRENT_LIST_DIR}/mckv-dependencies.cmake)

function(mckv_find_header header found)
  string(MAKE_C_IDENTIFIER "MCKV_${header}_DIR" folder)
  find_path(${folder} ${header})
  mark_as_advanced(${folder})
  set(${found} OFF PARENT_SCOPE)
  if(${folder})
    set(${found} ON PARENT_SCOPE)
  endif()
endfunction()

function(mckv_need_header package header)
  mckv_find_header(${header} found)
  if(NOT found AND NOT package IN_LIST mckv_MISSING_PACKAGES)
    set(mckv_MISSING_PACKAGES ${mckv_MISSING_PACKAGES} ${package} PARENT_SCOPE)
  endif()
endfunction()

mckv_need_header(libxxhash-dev xxhash.h)
if(MCKV_BUILD_TOOLS OR MCKV_BUILD_BENCH)
  mckv_need_header(libcli11-dev CLI/CLI.hpp)
  mckv_need_header(libfmt-dev fmt/core.h)
  mckv_need_header(nlohmann-json3-dev nlohmann/json.hpp)
endif()
if(MCKV_BUILD_TOOLS)
  mckv_need_header(libcsv-dev csv.h)
endif()
if(MCKV_BUILD_BENCH)
  mckv_need_header(librocksdb-dev rocksdb/db.h)
  mckv_need_header(libleveldb-dev leveldb/db.h)
  mckv_need_header(liblmdb-dev lmdb.h)
endif()
if(MCKV_BUILD_TESTS)
  mckv_need_header(libgtest-dev gtest/gtest.h)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/optional_parts.cmake)

if(mckv_MISSING_PACKAGES)
  list(JOIN mckv_MISSING_PACKAGES " " packages)
  message(FATAL_ERROR
    "mckv lacks some dependencies. On Debian:\n  apt-get install ${packages}\n"
    "With -DMCKV_BUILD_TESTS=OFF and -DMCKV_BUILD_TOOLS=OFF only the library's own are needed.")
endif()

if(MCKV_BUILD_LEVELDB OR MCKV_BUILD_BENCH)
  # LevelDB has no pkg-config file, and its CMake package needs Snappy's headers.
  find_library(LEVELDB_LIBRARY leveldb REQUIRED)
  add_library(leveldb::library UNKNOWN IMPORTED)
  set_target_properties(leveldb::library PROPERTIES
    IMPORTED_LOCATION ${LEVELDB_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${MCKV_leveldb_db_h_DIR})
endif()
