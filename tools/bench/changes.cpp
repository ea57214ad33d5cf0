#include "changes.h"

#include <fmt/core.h>
#include <mckv/db.h>
#include <rocksdb/db.h>
#include <rocksdb/utilities/backup_engine.h>

#include <random>

#include "cliffs/timing.h"
#include "scratch_directory.h"

namespace mckv::bench {
namespace {

constexpr double bytes_in_mib = 1 << 20;

void require_done(const Status& status) {
  if (!status.ok()) throw WrongAnswer(status.message());
}
void require_done(const rocksdb::Status& status) {
  if (!status.ok()) throw WrongAnswer(status.ToString());
}

std::string scattered(std::uint64_t number) {
  return fmt::format("{:016x}", number * 0x9e3779b97f4a7c15);
}

/// Values of 100 bytes, of which half are random.
class HalfRandomValues {
 public:
  explicit HalfRandomValues(const Setting& setting)
      : value_(100, setting.spoils_values ? 'x' : 'v') {}

  static bool is_right(std::string_view value) {
    return value.size() == 100 && value.back() == 'v';
  }
  std::string_view next() {
    for (std::size_t at = 0; at < value_.size() / 2; ++at)
      value_[at] = static_cast<char>(random_());
    return value_;
  }

 private:
  std::minstd_rand random_;
  std::string value_;
};

double mib_under(const std::filesystem::path& directory) {
  double size_bytes = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(directory))
    size_bytes += file.is_regular_file() ? static_cast<double>(file.file_size()) : 0;
  return size_bytes / bytes_in_mib;
}

double milliseconds_of(const auto& call) {
  const Clock::time_point start = Clock::now();
  call();
  return microseconds_since(start) / 1e3;
}

struct OwnBackups {
  explicit OwnBackups(const std::filesystem::path& in)
      : db(Db::open(in / "store").value()), backups(Backups::open(in / "backups").value()) {}

  void put(const std::string& key, std::string_view value) { require_done(db.put(key, value)); }
  void erase(const std::string& key) { require_done(db.erase(key)); }
  void compact() { require_done(db.compact()); }
  void back_up() { last = backups.add(db).value().id; }
  void restore(const std::string& to) const { require_done(backups.restore(last, to)); }
  static std::string get(const std::string& store, const std::string& key) {
    std::string value;
    std::ignore = Db::open(store).value().get(key, value);
    return value;
  }

  Db db;
  Backups backups;
  std::uint64_t last = 0;
};

struct RocksBackups {
  static std::unique_ptr<rocksdb::DB> open(const std::string& store) {
    rocksdb::Options options;
    options.create_if_missing = true;
    rocksdb::DB* opened = nullptr;
    require_done(rocksdb::DB::Open(options, store, &opened));
    return std::unique_ptr<rocksdb::DB>(opened);
  }
  explicit RocksBackups(const std::filesystem::path& in) : db(open(in / "store")) {
    rocksdb::BackupEngine* opened = nullptr;
    require_done(rocksdb::BackupEngine::Open(rocksdb::BackupEngineOptions(in / "backups"),
                                             rocksdb::Env::Default(), &opened));
    engine.reset(opened);
  }

  void put(const std::string& key, std::string_view value) const {
    require_done(db->Put({}, key, value));
  }
  void erase(const std::string& key) const { require_done(db->Delete({}, key)); }
  void compact() const { require_done(db->CompactRange({}, nullptr, nullptr)); }
  void back_up() const {
    require_done(engine->CreateNewBackup(db.get(), /*flush_before_backup=*/true));
  }
  void restore(const std::string& to) const {
    require_done(engine->RestoreDBFromLatestBackup(to, to));
  }
  static std::string get(const std::string& store, const std::string& key) {
    std::string value;
    std::ignore = open(store)->Get({}, key, &value);
    return value;
  }

  std::unique_ptr<rocksdb::DB> db;
  std::unique_ptr<rocksdb::BackupEngine> engine;
};

/// The MiB that each of three backups adds and its time, and then the time of a restore.
template <class Engine>
std::vector<double> back_up_thrice(const Setting& setting) {
  const ScratchDirectory scratch(setting.parent);
  const std::filesystem::path directory = scratch.path();
  const std::uint32_t keys = setting.scaled(1'000'000);
  Engine subject(directory);
  HalfRandomValues values(setting);
  std::vector<double> figures;
  for (std::uint32_t round = 0; round < 3; ++round) {
    // After the first, a hundredth of the keys change, and a tenth of those are erased.
    for (std::uint32_t key = round; key < keys; key += round == 0 ? 1 : 100)
      round != 0 && key % 1000 == round ? subject.erase(scattered(key))
                                        : subject.put(scattered(key), values.next());
    if (round != 1) subject.compact();
    const double before_mib = mib_under(directory / "backups");
    const double milliseconds = milliseconds_of([&] { subject.back_up(); });
    figures.insert(figures.end(), {mib_under(directory / "backups") - before_mib, milliseconds});
  }
  const std::string restored = directory / "restored";
  figures.push_back(milliseconds_of([&] { subject.restore(restored); }));
  if (!HalfRandomValues::is_right(Engine::get(restored, scattered(0))) ||
      !Engine::get(restored, scattered(2)).empty())
    throw WrongAnswer("a backup was restored wrongly");
  return figures;
}

Readings backups(const Setting& setting) {
  const std::vector<double> own = back_up_thrice<OwnBackups>(setting);
  Readings readings = paired(own, back_up_thrice<RocksBackups>(setting));
  readings.insert(readings.end(), {{own[2], own[0]}, {own[4], own[0]}});
  return readings;
}

/// Of ten puts, a poll that gives them, and its acknowledgement.
double microseconds_of_a_poll(const Setting& setting, std::uint32_t keys) {
  const ScratchDirectory directory(setting.parent);
  Db db = Db::open(directory.path()).value();
  HalfRandomValues values(setting);
  const std::string_view value = values.next();
  for (std::uint32_t key = 0; key < keys; ++key) require_done(db.put(scattered(key), value));
  Feed feed = db.feed("bench").value();
  require_done(feed.acknowledge(feed.poll().value()));
  // So many that the root is flushed among them, which the next poll must read.
  return mean_microseconds(0, setting.scaled(20'000), [&](std::uint32_t turn) {
    for (std::uint32_t key = 0; key < 10; ++key)
      require_done(db.put(scattered(turn * 10 + key), value));
    const Changes changes = feed.poll().value();
    int count = 0;
    require_done(changes.for_each(
        [&](const BatchEntry& entry) { count += HalfRandomValues::is_right(entry.value); }));
    if (count != 10) throw WrongAnswer("a poll gave the wrong changes");
    require_done(feed.acknowledge(changes));
  });
}

double mib_after_overwrites(const Setting& setting, bool has_feed) {
  const ScratchDirectory directory(setting.parent);
  Db db = Db::open(directory.path()).value();
  if (has_feed) require_done(db.feed("unread").status());
  HalfRandomValues values(setting);
  const std::uint32_t keys = setting.scaled(86'000);
  for (std::uint32_t turn = 0; turn < 50 * keys; ++turn)
    require_done(db.put(scattered(turn % keys), values.next()));
  require_done(db.compact());
  return static_cast<double>(db.stats().file_bytes) / bytes_in_mib;
}

Readings feeds(const Setting& setting) {
  const std::uint32_t keys = setting.scaled(20'000'000);
  return {{microseconds_of_a_poll(setting, keys), microseconds_of_a_poll(setting, hundredth(keys))},
          {mib_after_overwrites(setting, true), mib_after_overwrites(setting, false)}};
}

}  // namespace

std::vector<Cliff> change_cases() {
  constexpr const char* rocks = "RocksDB's backup engine";
  const Goal small{Bound::at_most, 0.02};
  return {{"backups",
           backups,
           {{"the first of a million keys", rocks, "MiB"},
            {"its time", rocks, "ms"},
            {"after 1% have changed", rocks, "MiB"},
            {"the time of that", rocks, "ms"},
            {"after 1% more, and a compaction", rocks, "MiB"},
            {"the time of that one", rocks, "ms"},
            {"a restore", rocks, "ms"},
            {"the second backup", "the first", "MiB", small},
            {"the third backup", "the first", "MiB", small}}},
          {"feeds",
           feeds,
           {flat("ten puts and their poll, among 20M keys"),
            {"500 MB written over 10 MB, with a feed unread", "no feed", "MiB",
             Goal{Bound::at_most, 60}, true}}}};
}

}  // namespace mckv::bench
