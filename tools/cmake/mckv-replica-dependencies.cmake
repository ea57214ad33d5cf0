# Finds what mckv::replica links, for its own build and for users of the installed static library.
# Leaves the Debian packages of whatever is absent in mckv_replica_MISSING_PACKAGES.
# Include mckv-dependencies.cmake first.

set(mckv_replica_MISSING_PACKAGES "")
mckv_import(raft raft.h libraft-dev mckv_replica_MISSING_PACKAGES)
mckv_import(uv uv.h libuv1-dev mckv_replica_MISSING_PACKAGES)
