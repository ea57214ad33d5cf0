#include "formats/spool.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "base/failure.h"
#include "base/interrupt.h"

namespace mckv::cli {
namespace {

std::string temporary_directory() {
  const char* const chosen = std::getenv("TMPDIR");
  return chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
}

}  // namespace

Spool::Spool(std::string advice)
    : directory_(temporary_directory()), advice_(std::move(advice)), file_(nullptr, std::fclose) {
  std::string path = directory_ + "/mckv-XXXXXX";
  const int descriptor = mkstemp(path.data());
  if (descriptor < 0) fail();
  unlink(path.c_str());
  file_.reset(fdopen(descriptor, "w+"));
  if (!file_) fail();
}

void Spool::add(const Record& record) {
  write_field(record.key);
  write_field(record.value);
}

void Spool::replay(const Sink& sink) {
  if (std::fseek(file_.get(), 0, SEEK_SET) != 0) fail();
  for (std::string key, value; read_field(key) && read_field(value);) {
    stop_if_interrupted();
    sink.take({key, value});
  }
}

void Spool::write_field(std::string_view bytes) {
  const std::size_t size = bytes.size();
  if (std::fwrite(&size, sizeof size, 1, file_.get()) != 1 ||
      std::fwrite(bytes.data(), 1, size, file_.get()) != size) {
    fail();
  }
}

bool Spool::read_field(std::string& bytes) {
  std::size_t size = 0;
  if (std::fread(&size, sizeof size, 1, file_.get()) != 1) {
    if (std::ferror(file_.get()) != 0) fail();
    return false;
  }
  bytes.resize(size);
  if (std::fread(bytes.data(), 1, size, file_.get()) != size) fail();
  return true;
}

void Spool::fail() const {
  const std::string cause = std::generic_category().message(errno);
  throw Failure(Exit::unusable, fmt::format("cannot keep a temporary file in {}: {}\n{}",
                                            directory_, cause, advice_));
}

}  // namespace mckv::cli
