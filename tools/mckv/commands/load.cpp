#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <new>
#include <optional>
#include <vector>

#include "base/console.h"
#include "base/interrupt.h"
#include "base/progress_bar.h"
#include "base/units.h"
#include "commands/open.h"
#include "commands/repeats.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

constexpr std::size_t full_batch_bytes = std::size_t{128} << 10;

// Writes records in batches, in order. It opens the store at the first good record, so input that
// is refused from the start creates none.
class Loader {
 public:
  explicit Loader(const Arguments& arguments)
      : arguments_(arguments),
        batch_bytes_(std::min(full_batch_bytes, arguments.store.root_bytes / 8)),
        name_(arguments.keyspace.value_or("")) {}

  void enter(std::string_view name) {
    if (arguments_.keyspace || name == name_) return;
    if (!name_.empty()) keyspace();  // It is made even if it has no record.
    name_ = name;
    keyspace_.reset();
  }

  void add(const Record& record) {
    const Time expires = record.expires ? *record.expires : arguments_.expiry_from_now();
    if (record.expires && expires <= Time::clock::now()) ++expired_;
    if (record.value.size() < batch_bytes_) {
      batch_.put(keyspace(), record.key, record.value, expires);
      if (batch_.size_bytes() >= batch_bytes_) write_batch();
      return;
    }
    write_batch();  // A large value goes by itself, which saves a copy of it.
    require(keyspace().put(record.key, record.value, expires));
    ++loaded_;
  }

  void write_batch() {
    if (batch_.empty()) return;
    require(db_->write(batch_));
    loaded_ += batch_.size();
    batch_.clear();
  }

  void finish() {
    keyspace();
    write_batch();
    for (const auto& [name, keyspace] : compressed_) {
      ProgressBar bar("Compressing");
      require(keyspace.compact_range({}, bar.callback()));
    }
    finish_early();
  }

  /// After a bad record or an interrupt: keeps the good ones before it.
  void finish_early() {
    if (!db_) return;
    write_batch();
    // Or every read-only open would replay the log.
    require(db_->flush());
    require(db_->close());
  }

  [[nodiscard]] const std::string& keyspace_name() const { return name_; }
  [[nodiscard]] std::uint64_t loaded() const { return loaded_; }
  [[nodiscard]] std::uint64_t expired() const { return expired_; }

 private:
  const Keyspace& keyspace() {
    if (!db_) db_ = open_store(arguments_, Access::create);
    if (keyspace_) return *keyspace_;
    keyspace_ = require(db_->keyspace(name_));
    if (arguments_.compress && compressed_.emplace(name_, *keyspace_).second)
      require(keyspace_->set_compression(Compression::zstd));
    return *keyspace_;
  }

  const Arguments& arguments_;
  std::size_t batch_bytes_;
  std::optional<Db> db_;
  std::string name_;
  std::optional<Keyspace> keyspace_;  // Of that name, once it is needed.
  std::map<std::string, Keyspace> compressed_;
  Batch batch_;
  std::uint64_t loaded_ = 0;
  std::uint64_t expired_ = 0;
};

// Follows the keyspaces that a file has, which --keyspace must not merge.
class NamesSeen {
 public:
  NamesSeen(Input& input, const Arguments& arguments) : input_(input), arguments_(arguments) {}

  void see(std::string_view name) {
    if (!first_) first_ = name;
    if (name == *first_) return;
    several_ = true;
    if (!arguments_.keyspace) return;
    input_.fail(
        fmt::format("the file has the keyspaces {} and {}, which --keyspace would merge\n"
                    "Leave it out, and each keeps its name.",
                    quote(*first_), quote(name)));
  }
  void see_record() {
    if (!first_) see("");
  }

  // Whoever dumped just one database or keyspace may expect it in the default one.
  void note() const {
    if (several_ || arguments_.keyspace || first_.value_or("").empty()) return;
    input_.note(
        fmt::format("loaded into the keyspace {}, which the file names; --keyspace '' loads "
                    "into the default one",
                    quote(*first_)));
  }

 private:
  Input& input_;
  const Arguments& arguments_;
  std::optional<std::string> first_;
  bool several_ = false;
};

// With no commas, for scripts that resume a pipe after so many.
std::string records_in(const Loader& loader) {
  return fmt::format("{} record{}", loader.loaded(), loader.loaded() == 1 ? "" : "s");
}

[[noreturn]] void fail_with_count(Exit exit, const char* cause, const Loader& loader) {
  throw Failure(exit, fmt::format("{}\nLoaded {} before stopping.", cause, records_in(loader)));
}

// Gives the reader's notes.
std::vector<std::string> read_all(Source& source, const Arguments& arguments,
                                  const ReadOptions& reading, const char* label, const Sink& sink) {
  ProgressBar bar(label);
  Input input(source, reading.encoding, reading.comment_mark);
  NamesSeen names(input, arguments);
  const auto take = [&](const Record& record) {
    names.see_record();
    sink.take(record);
    bar.update(source.read_bytes(), source.size_bytes());
  };
  const auto enter = [&](std::string_view name) {
    names.see(name);
    sink.enter(name);
  };
  read_records(input, reading, {take, enter});
  names.note();
  return input.notes();
}

void load(Source& source, const Arguments& arguments, Loader& loader) {
  ReadOptions reading = arguments.reading;
  if (source.can_rewind() || arguments.keyspace) reading.mdb_keeps_first_name = true;
  bool may_repeat = true;
  if (source.can_rewind()) {
    std::uint64_t keyspaces = 0;
    KeyOrder order;
    read_all(source, arguments, reading, "Validating",
             {[&order](const Record& record) { order.see(record.key); },
              [&](std::string_view name) {
                ++keyspaces;
                order.enter(name);
              }});
    reading.mdb_keeps_first_name = keyspaces > 1 || arguments.keyspace;
    may_repeat = !order.ascends();
    source.rewind();
  }
  source.when_idle([&loader] { loader.write_batch(); });
  Repeats repeats;
  const auto take = [&](const Record& record) {
    loader.add(record);
    if (may_repeat) repeats.see(loader.keyspace_name(), record.key);
  };
  std::vector<std::string> notes;
  try {
    notes = read_all(source, arguments, reading, "Loading",
                     {take, [&loader](std::string_view name) { loader.enter(name); }});
  } catch (const Failure& failure) {
    if (failure.exit() != Exit::unusable) loader.finish_early();
    throw;
  }
  loader.finish();
  if (const auto remark = repeats.remark()) notes.push_back(source.name() + ": " + *remark);
  if (loader.expired() > 0) {
    notes.push_back(fmt::format("{} had expired already, and will read as absent",
                                counted(loader.expired(), "record")));
  }
  for (const std::string& note : notes) tell("mckv: note: " + note);
}

}  // namespace

Exit run_load(const Arguments& arguments) {
  if (arguments.reading.whole_record && arguments.reading.value_column) {
    throw Misuse("give --value or --whole-record, not both");
  }
  Source source(arguments.file);
  Loader loader(arguments);
  defer_interrupts();
  try {
    load(source, arguments, loader);
  } catch (const Failure& failure) {
    fail_with_count(failure.exit(), failure.what(), loader);
  } catch (const std::bad_alloc&) {
    fail_with_count(Exit::unusable, "out of memory", loader);
  }
  tell(fmt::format("Loaded {} into {}.", records_in(loader), arguments.directory));
  return Exit::done;
}

}  // namespace mckv::cli
