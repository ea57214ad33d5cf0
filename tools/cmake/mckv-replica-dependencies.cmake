# Finds what mckv::replica links, for its own build and for users of the installed static library.
# Leaves the Debian packages of whatever is absent in mckv_replica_MISSING_PACKAGES.

set(mckv_replica_MISSING_PACKAGES "")

function(mckv_import_for_replica name package)
  find_path(MCKV_${name}_INCLUDE_DIR ${name}.h)
  find_library(MCKV_${name}_LIBRARY ${name})
  mark_as_advanced(MCKV_${name}_INCLUDE_DIR MCKV_${name}_LIBRARY)
  if(NOT MCKV_${name}_INCLUDE_DIR OR NOT MCKV_${name}_LIBRARY)
    set(mckv_replica_MISSING_PACKAGES ${mckv_replica_MISSING_PACKAGES} ${package} PARENT_SCOPE)
  elseif(NOT TARGET mckv::${name})
    add_library(mckv::${name} UNKNOWN IMPORTED)
    set_target_properties(mckv::${name} PROPERTIES
      IMPORTED_LOCATION "${MCKV_${name}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${MCKV_${name}_INCLUDE_DIR}")
  endif()
endfunction()

mckv_import_for_replica(raft libraft-dev)
mckv_import_for_replica(uv libuv1-dev)
