#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "base/console.h"
#include "base/progress_bar.h"
#include "commands/open.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

constexpr std::size_t full_batch_bytes = std::size_t{128} << 10;

// Writes records in batches, in order. It opens the store at the first write, so input that is
// refused from the start creates none.
class Loader {
 public:
  explicit Loader(const Arguments& arguments)
      : arguments_(arguments),
        batch_bytes_(std::min(full_batch_bytes, arguments.store.root_bytes / 8)) {}

  void add(std::string_view key, std::string_view value) {
    if (value.size() < batch_bytes_) {
      batch_.put(key, value);
      if (batch_.size_bytes() >= batch_bytes_) write_batch();
      return;
    }
    write_batch();  // A large value goes by itself, which saves a copy of it.
    require(db().put(key, value));
    ++loaded_;
  }

  void finish() {
    write_batch();
    // Or every read-only open would replay the log.
    require(db().flush());
    require(db().close());
  }

  /// After a bad record: keeps the good ones before it.
  void finish_early() {
    if (db_ || !batch_.empty()) finish();
  }

  [[nodiscard]] std::uint64_t loaded() const { return loaded_; }

 private:
  Db& db() {
    if (!db_) db_ = open_store(arguments_, Access::create);
    return *db_;
  }

  void write_batch() {
    if (batch_.empty()) return;
    require(db().write(batch_));
    loaded_ += batch_.size();
    batch_.clear();
  }

  const Arguments& arguments_;
  std::size_t batch_bytes_;
  std::optional<Db> db_;
  Batch batch_;
  std::uint64_t loaded_ = 0;
};

// With no commas, for scripts that resume a pipe after so many.
std::string records_in(const Loader& loader) {
  return fmt::format("{} record{}", loader.loaded(), loader.loaded() == 1 ? "" : "s");
}

// Gives the reader's notes.
std::vector<std::string> read_all(Source& source, const ReadOptions& options, const char* label,
                                  const Sink& sink) {
  ProgressBar bar(label);
  Input input(source, options.encoding);
  read_records(input, options, [&](std::string_view key, std::string_view value) {
    sink(key, value);
    bar.update(source.read_bytes(), source.size_bytes());
  });
  return input.notes();
}

void load(Source& source, const ReadOptions& options, Loader& loader) {
  if (source.can_rewind()) {
    read_all(source, options, "Validating", [](std::string_view, std::string_view) {});
    source.rewind();
  }
  std::vector<std::string> notes;
  try {
    notes = read_all(source, options, "Loading",
                     [&](std::string_view key, std::string_view value) { loader.add(key, value); });
  } catch (const Failure& failure) {
    if (failure.exit() == Exit::bad_input) loader.finish_early();
    throw;
  }
  loader.finish();
  for (const std::string& note : notes) tell("mckv: note: " + note);
}

}  // namespace

Exit run_load(const Arguments& arguments) {
  Source source(arguments.file);
  Loader loader(arguments);
  try {
    load(source, arguments.reading, loader);
  } catch (const Failure& failure) {
    throw Failure(failure.exit(), fmt::format("{}\nLoaded {} before stopping.", failure.what(),
                                              records_in(loader)));
  }
  tell(fmt::format("Loaded {} into {}.", records_in(loader), arguments.directory));
  return Exit::done;
}

}  // namespace mckv::cli
