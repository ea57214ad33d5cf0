# An application outside the checkout. It builds SOURCE, in LANGUAGE alone, against an installed
# mckv, or against the one at GIT_URL. It links the optional PART, if one is named.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES ${LANGUAGE})
enable_testing()

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(mckv GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(mckv)
elseif(PART)
  find_package(mckv 1.1 REQUIRED COMPONENTS ${PART})
else()
  find_package(mckv 1.0 REQUIRED)
endif()

add_executable(consumer ${SOURCE})
if(NOT PART)
  set(PART mckv)
endif()
target_link_libraries(consumer PRIVATE mckv::${PART})
