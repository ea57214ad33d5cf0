# The parts that need more than the library does. Unless told otherwise, each is built with the
# tests, and in any other top-level build if its packages are there.

# mckv_optional_part(OPTION PACKAGE HEADER)
macro(mckv_optional_part option package header)
  if(NOT DEFINED ${option})
    set(${option} ${MCKV_BUILD_TESTS})
    if(PROJECT_IS_TOP_LEVEL AND NOT MCKV_BUILD_TESTS)
      mckv_find_header(${header} ${option})
    endif()
  endif()
  if(${option})
    mckv_need_header(${package} ${header})
  endif()
endmacro()

mckv_optional_part(MCKV_BUILD_LEVELDB libleveldb-dev leveldb/db.h)

include(${CMAKE_CURRENT_LIST_DIR}/mckv-replica-dependencies.cmake)
# libraft's package does not depend on libuv's headers, though its own include them.
if(NOT DEFINED MCKV_BUILD_REPLICA AND NOT MCKV_BUILD_TESTS AND mckv_replica_MISSING_PACKAGES)
  set(MCKV_BUILD_REPLICA OFF)
endif()
mckv_optional_part(MCKV_BUILD_REPLICA libraft-dev raft.h)
if(MCKV_BUILD_REPLICA)
  mckv_need_header(libuv1-dev uv.h)
endif()

# Users get the Python module from pip, which turns this on.
if(NOT DEFINED MCKV_BUILD_PYTHON)
  set(MCKV_BUILD_PYTHON ${MCKV_BUILD_TESTS})
endif()
if(MCKV_BUILD_PYTHON)
  mckv_need_header(pybind11-dev pybind11/pybind11.h)
  find_package(Python3 3.10 COMPONENTS Interpreter Development.Module)
  if(NOT Python3_FOUND)
    list(APPEND mckv_MISSING_PACKAGES python3-dev)
  endif()
endif()
