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

# Debian 12's own libraft is too old, so even the tests do without replicas unless they are asked
# for. tools/dev asks, and unpacks a later one here.
list(APPEND CMAKE_PREFIX_PATH ${PROJECT_SOURCE_DIR}/build-libraft/usr)
include(${CMAKE_CURRENT_LIST_DIR}/mckv-replica-dependencies.cmake)
if(NOT DEFINED MCKV_BUILD_REPLICA AND PROJECT_IS_TOP_LEVEL AND NOT mckv_replica_MISSING_PACKAGES)
  set(MCKV_BUILD_REPLICA ON)
endif()
if(MCKV_BUILD_REPLICA)
  list(APPEND mckv_MISSING_PACKAGES ${mckv_replica_MISSING_PACKAGES})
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
