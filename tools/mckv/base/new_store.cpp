#include "base/new_store.h"

#include <algorithm>
#include <set>

#include "base/failure.h"

namespace mckv::cli {

namespace fs = std::filesystem;

NewStore::Site::~Site() {
  std::error_code ignored;
  if (!work.empty()) fs::remove_all(work, ignored);
  if (made) fs::remove(directory, ignored);  // Only if it is empty.
}

NewStore::NewStore(const fs::path& directory, const fs::path& source, const Options& options)
    : site_{fs::weakly_canonical(fs::absolute(directory))} {
  const fs::path outer = fs::canonical(source);
  if (std::ranges::mismatch(outer, site_.directory).in1 == outer.end())
    throw Failure(Exit::bad_input, "the new store must lie outside " + source.string());
  const auto is_content = [](const auto& entry) { return entry.path().filename() != "lost+found"; };
  if (fs::exists(directory) && (!fs::is_directory(directory) ||
                                std::any_of(fs::directory_iterator(directory), {}, is_content))) {
    throw Failure(Exit::bad_input,
                  directory.string() + " is not empty; a copy needs a new directory");
  }
  site_.made = fs::create_directories(site_.directory);
  if (site_.made)
    fs::permissions(directory, fs::status(source).permissions() | fs::perms::owner_all);

  const fs::path work = site_.directory / "unfinished-import";
  if (!fs::create_directory(work))
    throw Failure(Exit::unusable, "another import is writing to " + directory.string());
  site_.work = work;
  fs::permissions(work, fs::perms::owner_all);
  fs::create_directory(scratch());
  db_ = require(Db::open(work / "store", options));
}

void NewStore::finish(fs::perms permissions) {
  require(db_->flush());
  require(db_->close());
  // The first pool goes last, since without it the others do not open.
  const std::set<fs::path, std::greater<>> files(fs::directory_iterator(site_.work / "store"), {});
  for (const fs::path& file : files) {
    fs::permissions(file, fs::status(file).permissions() & (permissions | fs::perms::owner_all));
    fs::rename(file, site_.directory / file.filename());
  }
  fs::remove_all(site_.work);
  // A writer's open makes the names in its directory durable.
  require(require(Db::open(site_.directory, {.create_if_missing = false})).close());
}

}  // namespace mckv::cli
