#include "formats/source.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/failure.h"
#include "base/interrupt.h"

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

void Source::wait_for_bytes() {
  // A signal that another thread takes does not end the wait, so it is made in short steps.
  constexpr int step_milliseconds = 100;
  pollfd request = {descriptor_, POLLIN, 0};
  if (poll(&request, 1, 0) > 0) return;
  if (idle_) idle_();
  for (int ready = 0; ready <= 0;) {
    stop_if_interrupted();
    ready = poll(&request, 1, step_milliseconds);
    if (ready < 0 && errno != EINTR) fail();
  }
}

bool Source::read(std::string& bytes, std::size_t max_bytes) {
  if (!can_rewind()) wait_for_bytes();
  const std::size_t old_size = bytes.size();
  bytes.resize(old_size + max_bytes);
  const ssize_t count = TEMP_FAILURE_RETRY(::read(descriptor_, &bytes[old_size], max_bytes));
  if (count < 0) fail();
  // After the read: Ctrl-C also ends a pipe's writer, whose half a line must not pass for a whole.
  stop_if_interrupted();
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
