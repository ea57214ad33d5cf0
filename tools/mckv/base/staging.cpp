#include "base/staging.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <mckv/db.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <fstream>
#include <memory>
#include <utility>

#include "base/failure.h"

namespace mckv::cli {

namespace fs = std::filesystem;

namespace {

[[noreturn]] void fail_to(std::string_view action, const fs::path& path, int error) {
  throw Failure(Exit::unusable, fmt::format("cannot {} {}: {}", action, path.string(),
                                            std::generic_category().message(error)));
}

// Of a file or a directory.
void make_durable(const fs::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int error = descriptor >= 0 && ::fsync(descriptor) == 0 ? 0 : errno;
  if (descriptor >= 0) ::close(descriptor);
  if (error != 0) fail_to("sync", path, error);
}

// The library knows what may lie in a directory that is as good as empty.
bool counts_as_empty(const fs::path& directory) {
  return Db::follow(directory).status().code() == Code::not_found;
}

bool holds_just(const fs::path& file, const std::string& text) {
  std::string start(text.size() + 1, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  return start == text + '\0';
}

}  // namespace

Staging::Staging(Task task, const fs::path& directory, const fs::path& source)
    : task_(std::move(task)),
      source_(fs::canonical(source)),
      directory_(fs::weakly_canonical(fs::absolute(directory))),
      work_(directory_ / fmt::format("unfinished-{}", task_.name)) {
  if (std::ranges::mismatch(source_, directory_).in1 == source_.end()) {
    throw Failure(Exit::bad_input, "the new directory must lie outside " + source.string());
  }
  try {
    claim(directory);
  } catch (const fs::filesystem_error& error) {
    release();
    fail_to("write to", directory, error.code().value());
  } catch (...) {
    release();
    throw;
  }
}

Staging::~Staging() { release(); }

void Staging::claim(const fs::path& given) {
  const auto refuse = [&given](std::string_view cause) {
    throw Failure(Exit::bad_input, fmt::format("{} {}", given.string(), cause));
  };
  if (fs::exists(directory_) && !fs::is_directory(directory_)) refuse("is not a directory");
  const bool made = fs::create_directories(directory_);
  // The lock of a store's writer, which docs/format.md describes.
  lock_ = ::open(directory_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (lock_ < 0) fail_to("open", given, errno);
  if (::flock(lock_, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) fail_to("lock", given, errno);
    refuse("is not empty, and another process is using it; a copy needs a new directory");
  }
  made_ = made;
  if (made_) fs::permissions(directory_, fs::status(source_).permissions() | fs::perms::owner_all);

  // Beside files that were already moved, what marks them as unfinished must stay.
  if (fs::exists(moving() / task_.last_file)) {
    refuse(
        fmt::format("holds part of an {} that was interrupted; empty it, or name another "
                    "directory",
                    task_.name));
  }
  std::error_code error;
  if (fs::exists(work_)) remove_work(error);
  if (error) fail_to("remove", work_, error.value());
  if (!counts_as_empty(directory_)) refuse("is not empty; a copy needs a new directory");

  claimed_ = true;
  fs::create_directory(work_);
  fs::permissions(work_, fs::perms::owner_all);
  if (task_.has_stand_in) place_stand_in();
  fs::create_directory(files());
  fs::create_directory(scratch());
}

void Staging::place_stand_in() const {
  const fs::path draft = work_ / task_.last_file;
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(draft.c_str(), "we"),
                                                             std::fclose);
  if (!file || std::fputs(stand_in_text().c_str(), file.get()) < 0 ||
      std::fflush(file.get()) != 0) {
    fail_to("write to", directory_, errno);
  }
  make_durable(draft);
  fs::rename(draft, last_file());
}

void Staging::publish(std::string_view model) {
  using fs::perms;
  perms allowed = fs::status(source_ / model).permissions() | perms::owner_all;
  const perms searchers = fs::status(source_).permissions();
  if ((searchers & perms::group_exec) == perms::none) allowed &= ~perms::group_all;
  if ((searchers & perms::others_exec) == perms::none) allowed &= ~perms::others_all;

  std::vector<fs::path> names;
  for (const auto& file : fs::directory_iterator(files())) {
    fs::permissions(file, file.status().permissions() & allowed);
    make_durable(file);
    if (file.path().filename() != task_.last_file) names.push_back(file.path().filename());
  }
  fs::rename(files(), moving());
  for (const fs::path& name : names) {
    fs::rename(moving() / name, directory_ / name);
    moved_.push_back(directory_ / name);
  }
  // The other files, and their names, must be durable before the last one's name is.
  make_durable(directory_);
  fs::rename(moving() / task_.last_file, last_file());
  moved_.clear();
  fs::remove_all(work_);
  make_durable(directory_);
  if (made_ && ::access((directory_ / "..").c_str(), R_OK) == 0) make_durable(directory_ / "..");
}

void Staging::remove_work(std::error_code& error) const {
  if (task_.has_stand_in && holds_just(last_file(), stand_in_text())) {
    for (const std::string_view name : task_.traces) fs::remove(directory_ / name, error);
    fs::remove(last_file(), error);
  }
  if (!error) fs::remove_all(work_, error);
}

void Staging::release() noexcept {
  std::error_code ignored;
  for (const fs::path& file : moved_) fs::remove(file, ignored);
  if (claimed_) remove_work(ignored);
  if (made_) fs::remove(directory_, ignored);  // Only if it is empty.
  if (lock_ >= 0) ::close(lock_);
}

}  // namespace mckv::cli
