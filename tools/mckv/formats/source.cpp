#include "formats/source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/failure.h"

namespace mckv::cli {

Source::Source(const std::string& path)
    : name_(path == "-" ? "standard input" : path),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) fail();
  struct stat status {};
  if (fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode)) {
    start_ = lseek(descriptor_, 0, SEEK_CUR);
    size_bytes_ = static_cast<std::uint64_t>(status.st_size - start_);
  }
}

Source::~Source() { close(descriptor_); }

bool Source::read(std::string& bytes, std::size_t max_bytes) {
  const std::size_t old_size = bytes.size();
  bytes.resize(old_size + max_bytes);
  const ssize_t count = TEMP_FAILURE_RETRY(::read(descriptor_, &bytes[old_size], max_bytes));
  if (count < 0) fail();
  bytes.resize(old_size + static_cast<std::size_t>(count));
  read_bytes_ += static_cast<std::uint64_t>(count);
  return count > 0;
}

void Source::rewind() {
  if (lseek(descriptor_, start_, SEEK_SET) < 0) fail();
  read_bytes_ = 0;
}

void Source::fail() const {
  const std::string cause = std::generic_category().message(errno);
  throw Failure(Exit::bad_input, "cannot read " + name_ + ": " + cause);
}

}  // namespace mckv::cli
