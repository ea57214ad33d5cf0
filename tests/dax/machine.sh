#!/usr/bin/env bash
# The virtual machine: two NVDIMMs, two disks, no KVM and no network. To be sourced, in the folder
# that holds its files, with $source and $build naming the checkout and the build.

readonly media=(nvdimm-0.img nvdimm-1.img disk-0.img disk-1.img)
readonly size=768M # Of each.
readonly boot_limit_seconds=1800

make_media() {
  rm -f "${media[@]}"
  truncate --size $size "${media[@]}"
}

# boot NAME SCRIPT [ARGUMENT...]: starts the machine as process $machine, to run a script of guest/.
# That prints to logs/NAME.log, and the kernel to logs/NAME.kernel.log.
boot() {
  local number share sharing=readonly=on,security_model=none,multidevs=remap
  local options=(
    -machine 'pc,nvdimm=on' -m '2G,slots=2,maxmem=8G'
    # One plain CPU is emulated several times faster than two with every feature.
    -accel tcg -smp 1 -cpu 'Nehalem,+clflushopt,+clwb,+rdrand'
    -nodefaults -nic none -display none -no-reboot
    -kernel kernel/boot/vmlinuz-* -initrd initramfs
    -append "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests -- ${*:2}"
    -serial "file:logs/$1.kernel.log" -serial "file:logs/$1.log")
  for number in 0 1; do
    options+=(
      -object "memory-backend-file,id=m$number,mem-path=nvdimm-$number.img,size=$size,share=on"
      -device "nvdimm,memdev=m$number"
      # The host outlives the kill, so there is no need to sync its own disk.
      -drive "file=disk-$number.img,format=raw,if=virtio,cache=unsafe")
  done
  # shellcheck disable=SC2154
  for share in usr=/usr "source=$source" "build=$build" logs=logs; do
    share=${share//,/,,}
    options+=(-virtfs "local,mount_tag=${share%%=*},path=${share#*=},$sharing")
  done
  : >"logs/$1.log"
  qemu-system-x86_64 "${options[@]}" </dev/null &
  machine=$! deadline=$((SECONDS + boot_limit_seconds))
}

# False too for a machine that has hung.
is_running() { ((SECONDS < deadline)) && kill -0 "$machine" 2>/dev/null; }

# All that the guest has not handed to a device is lost, as in a power cut.
kill_machine() {
  [[ -n ${machine:-} ]] || return 0
  { kill -KILL "$machine" && wait "$machine"; } 2>/dev/null || true
  machine=
}
