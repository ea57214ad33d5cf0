#!/usr/bin/env bash
# The Debian packages that each job of tools/dev needs, and how it gets them. To be sourced.
# shellcheck disable=SC2034

for_library=(cmake g++ ninja-build libpmem-dev libpmemobj-dev libtbb-dev libxxhash-dev libzstd-dev)
for_command=("${for_library[@]}" libcli11-dev libcsv-dev libfmt-dev nlohmann-json3-dev)
for_libraft=(libuv1 liblz4-1)
for_cluster=("${for_command[@]}" "${for_libraft[@]}" unicode-data)
for_bench=("${for_command[@]}" pkgconf libleveldb-dev liblmdb-dev librocksdb-dev pybind11-dev
  python3-dev python3-lmdb python3-plyvel)
for_tests=("${for_bench[@]}" "${for_cluster[@]}" libgtest-dev python3 graphviz lmdb-utils
  rocksdb-tools e2fsprogs xfsprogs libpython3.11-testsuite minetest-server mypy  iproute2)
for_lint=(clang-16 clang-format-16 clang-tidy-16 flake8 mypy shellcheck relacy-dev)
for_sanitizers=("${for_library[@]}" "${for_libraft[@]}" libgtest-dev python3 clang-16
  libclang-rt-16-dev llvm-16 iproute2)
for_upgrade=(git libraft-dev libuv1-dev) # Release 1.1 needs the older libraft.
for_proofs=(coq)
for_memory=(relacy-dev clang-tools-16 llvm-16)
for_packaging=(clang-16 dpkg-dev file git python3-venv python3-setuptools-whl python3-wheel-whl)
for_dax=(qemu-system-x86 busybox-static kmod ndctl e2fsprogs xfsprogs)
for_arm=(g++-aarch64-linux-gnu qemu-user)
on_arm=(libpmem-dev libpmemobj-dev libtbb-dev libxxhash-dev libzstd-dev libgtest-dev)

is_installed() { [[ $(dpkg-query -W -f='${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]; }

# Installs those of the named packages that are missing, through sudo unless this is root.
need_packages() {
  local package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "tools/dev: this is not Debian, so going on as if the likes of these are here: $*" >&2
    return
  fi
  for package in "$@"; do
    is_installed "$package" || [[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  echo "tools/dev: installing the missing Debian packages: ${missing[*]}" >&2
  (($(id -u) == 0)) || as_root=(sudo)
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive
    apt-get -qq -o DPkg::Lock::Timeout=120 -o Acquire::Retries=3)
  if command -v "${apt[0]}" >/dev/null; then
    "${apt[@]}" update || true # One bad source fails this, though the others may have all we need.
    "${apt[@]}" install --no-install-recommends "${missing[@]}" </dev/null && return
  fi
  echo "tools/dev: could not install them. Run this as root, and then try again:" >&2
  echo "  apt-get update && apt-get install ${missing[*]}" >&2
  exit 1
}

# Unpacks Debian's current kernel into the named folder, unless that exists. It is not installed.
need_kernel() {
  [[ -d $1 ]] && return
  local package partial=$1.partial
  rm -rf "$partial"
  mkdir -p "$partial"
  echo "tools/dev: downloading Debian's kernel into $1" >&2
  if package=$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" { print $2 }') &&
    (cd "$partial" && apt-get -qq -o Acquire::Retries=3 download "$package") &&
    dpkg-deb --extract "$partial"/*.deb "$partial/files"; then
    mv "$partial/files" "$1"
    rm -r "$partial"
    return
  fi
  echo "tools/dev: could not get it. Run apt-get update as root, and then try again." >&2
  exit 1
}

# Unpacks libraft from Debian 12's backports into the named folder, unless that exists or the
# system's own is recent enough. apt gets a list of sources of its own, so the system's is unchanged.
need_libraft() {
  [[ -d $1 ]] || grep -qs raft_step /usr/include/raft.h || ! command -v dpkg-query >/dev/null && return
  local mirror package partial=$1.partial
  rm -rf "$partial"
  mkdir -p "$partial"/{lists,archives}/partial "$partial/files"
  echo "tools/dev: downloading libraft from bookworm-backports into $1" >&2
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
    awk '$1 == "bookworm" && !found++ { print $2 }')
  echo "deb $mirror bookworm-backports main" >"$partial/sources.list"
  local apt=(apt-get -qq -o Acquire::Retries=3 -o "Dir::Etc::SourceList=$partial/sources.list"
    -o Dir::Etc::SourceParts=- -o "Dir::State::lists=$partial/lists" -o "Dir::Cache=$partial"
    -o Debug::NoLocking=true -o "APT::Sandbox::User=$(id -un)")
  if ! (cd "$partial" && "${apt[@]}" update &&
    "${apt[@]}" download {libraft0,libraft-dev}/bookworm-backports); then
    echo "tools/dev: could not get it. Install libraft 0.22 or later, and then try again." >&2
    exit 1
  fi
  for package in "$partial"/*.deb; do dpkg-deb --extract "$package" "$partial/files"; done
  mv "$partial/files" "$1"
  rm -r "$partial"
}

# need_foreign FOLDER ARCHITECTURE PACKAGE...
# Unpacks another architecture's packages, and all that they need, into FOLDER, unless that exists.
# apt keeps its lists for them in there too, so the system's own are not changed.
need_foreign() {
  [[ -d $1 ]] && return
  local package partial=$1.partial
  rm -rf "$partial"
  mkdir -p "$partial"/{lists,archives}/partial "$partial/files"
  echo "tools/dev: downloading Debian's packages for $2 into $1" >&2
  local apt=(apt-get -qq -o Acquire::Retries=3 -o "APT::Architecture=$2" -o "APT::Architectures=$2"
    -o "Dir::State::lists=$partial/lists" -o Dir::State::status=/dev/null -o "Dir::Cache=$partial"
    -o Debug::NoLocking=true -o "APT::Sandbox::User=$(id -un)")
  "${apt[@]}" update || true
  if ! "${apt[@]}" install --download-only --no-install-recommends "${@:3}"; then
    echo "tools/dev: apt's sources do not have these for $2: ${*:3}" >&2
    exit 1
  fi
  for package in "$partial"/archives/*.deb; do dpkg-deb --extract "$package" "$partial/files"; done
  mv "$partial/files" "$1"
  rm -r "$partial"
}
