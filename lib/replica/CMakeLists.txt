# The replicated store. It sees only the core's public headers, and only it links libraft.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
set(links mckv::mckv mckv::raft Threads::Threads)

# The same objects serve the library and the tests of its insides.
add_library(mckv_replica_objects OBJECT ${sources})
target_include_directories(mckv_replica_objects PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_include_directories(mckv_replica_objects SYSTEM PUBLIC ${MCKV_xxhash_h_DIR})
target_link_libraries(mckv_replica_objects PUBLIC ${links})
set_target_properties(mckv_replica_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

add_library(mckv_replica $<TARGET_OBJECTS:mckv_replica_objects>)
add_library(mckv::replica ALIAS mckv_replica)
target_link_libraries(mckv_replica PUBLIC mckv::mckv PRIVATE mckv::raft Threads::Threads)
set_target_properties(mckv_replica PROPERTIES
  OUTPUT_NAME mckv-replica EXPORT_NAME replica LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
if(BUILD_SHARED_LIBS)
  set(exports ${PROJECT_SOURCE_DIR}/lib/exports.map)
  target_link_options(mckv_replica PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
  set_target_properties(mckv_replica PROPERTIES LINK_DEPENDS ${exports})
  set_property(TARGET mckv_replica APPEND PROPERTY INSTALL_RPATH "$ORIGIN")
endif()
