#include "disks/disk.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sched.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

constexpr std::size_t disk_bytes = 128 * mebibyte;
/// mkfs.xfs makes none that is smaller.
constexpr std::size_t xfs_disk_bytes = 300 * mebibyte;
constexpr std::size_t block_bytes = 4 * kibibyte;
constexpr unsigned long large_readahead_sectors = 8 * mebibyte / 512;

void require(bool succeeded, const std::string& doing) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), "cannot " + doing);
}

/// Adds up to `size_bytes` to the end of a file, and returns whether there was room for any.
bool extend(int file, std::size_t size_bytes) {
  const off_t end = ::lseek(file, 0, SEEK_END);
  if (::fallocate(file, 0, end, static_cast<off_t>(size_bytes)) == 0) return true;
  if (errno == EOPNOTSUPP) {
    static const std::string zeros(mebibyte, '\0');
    if (::write(file, zeros.data(), std::min(size_bytes, zeros.size())) > 0) return true;
  }
  require(errno == ENOSPC, "fill the disk");
  return false;
}

}  // namespace

void run_program(std::vector<std::string> arguments) {
  std::vector<char*> pointers;
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  pid_t child = 0;
  errno = ::posix_spawnp(&child, pointers.front(), nullptr, nullptr, pointers.data(), environ);
  require(errno == 0, "run " + arguments.front());
  int status = -1;
  ::waitpid(child, &status, 0);
  if (status != 0) throw std::runtime_error(arguments.front() + " failed");
}

Descriptor::Descriptor(const std::filesystem::path& path, int flags)
    : number_(::open(path.c_str(), flags | O_CLOEXEC, 0600)) {
  require(number_ >= 0, "open " + path.string());
}

Descriptor::~Descriptor() { ::close(number_); }

LoopDevice::LoopDevice(const std::filesystem::path& image) {
  const Descriptor control("/dev/loop-control", O_RDWR);
  const Descriptor file(image, O_RDWR);
  loop_config config{};
  config.fd = static_cast<std::uint32_t>(file.number());
  config.info.lo_flags = LO_FLAGS_AUTOCLEAR;
  for (;;) {
    const int number = ::ioctl(control.number(), LOOP_CTL_GET_FREE);
    require(number >= 0, "find a loop device");
    path_ = "/dev/loop" + std::to_string(number);
    if (::ioctl(device_.emplace(path_, O_RDWR).number(), LOOP_CONFIGURE, &config) == 0) break;
    // Another test may have taken it first.
    require(errno == EBUSY, "set up " + path_);
  }
  require(::ioctl(device_->number(), BLKRAGET, &readahead_sectors_) == 0 &&
              ::ioctl(device_->number(), BLKRASET, large_readahead_sectors) == 0,
          "set the readahead of " + path_);
}

LoopDevice::~LoopDevice() { ::ioctl(device_->number(), BLKRASET, readahead_sectors_); }

Disk::Disk(std::string type) : type_(std::move(type)) {
  std::filesystem::create_directory(path());
  if (type_ != "tmpfs") {
    const std::filesystem::path image = scratch_ / "image";
    const Descriptor created(image, O_CREAT | O_WRONLY);
    std::filesystem::resize_file(image, type_ == "xfs" ? xfs_disk_bytes : disk_bytes);
    try {
      loop_.emplace(image);
      if (type_ == "xfs") {
        run_program({"mkfs.xfs", "-q", "-m", "reflink=1", loop_->path()});
      } else {
        // With no blocks kept for root, which would otherwise see another disk than a user does.
        run_program({"mkfs." + type_, "-q", "-m0", "-b", std::to_string(block_bytes), "-N256",
                     loop_->path()});
      }
    } catch (const std::system_error& error) {
      throw CannotMount(error.what());
    }
  }
  const auto probe = [&] {
    ::_exit(try_mount_privately() && ::umount(path().c_str()) == 0 ? 0 : 1);
  };
  if (!Child(probe).passes()) throw CannotMount("cannot mount " + type_);
}

bool Disk::try_mount() const {
  const std::string options = loop_ ? "" : "size=" + std::to_string(disk_bytes);
  const char* source = loop_ ? loop_->path().c_str() : "tmpfs";
  return ::mount(source, path().c_str(), type_.c_str(), 0, options.c_str()) == 0;
}

bool Disk::try_mount_privately() const {
  return ::unshare(CLONE_NEWNS) == 0 &&
         ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 && try_mount();
}

void Disk::mount() const { require(try_mount_privately(), "mount " + type_); }

void Disk::remount() const {
  if (loop_) require(::umount(path().c_str()) == 0 && try_mount(), "remount " + type_);
}

void Disk::fill() const {
  const Descriptor filler(path() / "filler", O_CREAT | O_WRONLY);
  // A sync frees the blocks that the file system had set aside for its own delayed work.
  for (bool grew = true; grew;) {
    require(::syncfs(filler.number()) == 0, "sync the disk");
    grew = false;
    for (std::size_t step_bytes = 4 * mebibyte; step_bytes >= block_bytes; step_bytes /= 4) {
      while (extend(filler.number(), step_bytes)) grew = true;
    }
  }
}

void Disk::make_room(std::size_t size_bytes) const {
  const std::filesystem::path filler = path() / "filler";
  const std::size_t held_bytes = std::filesystem::file_size(filler);
  std::filesystem::resize_file(filler, held_bytes - std::min(held_bytes, size_bytes));
  require(::syncfs(Descriptor(filler, O_RDONLY).number()) == 0, "sync the disk");
}

}  // namespace mckv::test
