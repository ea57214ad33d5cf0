# Finds what mckv::replica links, for its own build and for users of the installed static library.
# Leaves the Debian packages of whatever is absent in mckv_replica_MISSING_PACKAGES.
# Include mckv-dependencies.cmake first.

# Sets `found` if the cache names a libraft with raft_step. Any other is forgotten, so that a later
# one is found once it is there.
function(mckv_check_raft found)
  set(steps "")
  if(EXISTS "${MCKV_raft_INCLUDE_DIR}/raft.h")
    file(STRINGS "${MCKV_raft_INCLUDE_DIR}/raft.h" steps REGEX "int raft_step")
  endif()
  if(NOT steps)
    unset(MCKV_raft_INCLUDE_DIR CACHE)
    unset(MCKV_raft_LIBRARY CACHE)
  endif()
  set(${found} "${steps}" PARENT_SCOPE)
endfunction()

set(mckv_replica_MISSING_PACKAGES "")
mckv_check_raft(mckv_has_raft)
find_path(MCKV_raft_INCLUDE_DIR raft.h)
mckv_check_raft(mckv_has_raft)
if(mckv_has_raft)
  mckv_import(raft raft.h libraft-dev mckv_replica_MISSING_PACKAGES)
else()
  set(mckv_replica_MISSING_PACKAGES libraft-dev/bookworm-backports)
endif()
