# Compiles the library's sources into `target`, a library of the given type, and opens its insides
# to whatever links it.
function(mckv_compile_library target type)
  set(root ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  file(GLOB sources CONFIGURE_DEPENDS ${root}/*/*.cpp)
  file(GLOB replica_sources ${root}/replica/*.cpp)
  list(REMOVE_ITEM sources ${replica_sources})
  add_library(${target} ${type} ${ARGN} ${sources})
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    set_source_files_properties(${root}/base/hash_avx2.cpp PROPERTIES
      COMPILE_OPTIONS -mavx2 SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_compile_definitions(${target} PRIVATE MCKV_VERSION="${mckv_VERSION}")
  target_include_directories(${target} PUBLIC ${mckv_SOURCE_DIR}/include ${root})
  target_include_directories(${target} SYSTEM PUBLIC ${MCKV_xxhash_h_DIR})
  target_link_libraries(${target} PUBLIC ${mckv_LINKS})
endfunction()

set(mckv_LINKS mckv::pmemobj mckv::pmem mckv::zstd TBB::tbb Threads::Threads)
set(mckv_LINKS ${mckv_LINKS} PARENT_SCOPE)

# The same objects serve the static library, the shared one and the tests.
mckv_compile_library(mckv_objects OBJECT)
set_target_properties(mckv_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_compile_options(mckv_objects PRIVATE -fno-semantic-interposition)
if(MCKV_TRACEABLE)  # For the crash tests.
  target_compile_options(mckv_objects PRIVATE -g1 -fno-optimize-sibling-calls)
endif()

add_library(mckv $<TARGET_OBJECTS:mckv_objects>)
add_library(mckv::mckv ALIAS mckv)
target_compile_features(mckv PUBLIC cxx_std_20)
target_include_directories(mckv PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(mckv PRIVATE ${mckv_LINKS})
set_target_properties(mckv PROPERTIES
  LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
if(BUILD_SHARED_LIBS)
  # It is never unloaded, because the threads that have used it run its code when they end.
  set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  target_link_options(mckv PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
  set_target_properties(mckv PROPERTIES LINK_DEPENDS ${exports})
else()
  target_link_libraries(mckv INTERFACE $<$<LINK_LANGUAGE:C>:stdc++> $<$<LINK_LANGUAGE:C>:m>)
endif()

if(MCKV_BUILD_TESTS)
  # Every symbol and header of the library, for the tests of its insides.
  add_library(mckv_internal STATIC)
  target_link_libraries(mckv_internal PUBLIC mckv_objects)
endif()

if(MCKV_BUILD_REPLICA)
  add_subdirectory(replica)
endif()
