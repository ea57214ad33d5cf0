#include "compression.h"

#include "cliffs/timing.h"
#include "own_process.h"
#include "real_records.h"
#include "scratch_directory.h"
#include "shared_array.h"
#include "store.h"

namespace mckv::bench {
namespace {

constexpr double mib = 1 << 20;
constexpr std::uint32_t usual_records = 2'000'000;

/// The rates are in thousands a second.
struct Outcome {
  double fills;
  double fresh_gets;  ///< Straight after the fill.
  double compact_seconds;
  double size_mib;  ///< This and the rest are after a compaction and a close.
  double gets;
  double scanned_rows;
  double overwrites;  ///< Of every record, twice over.
};

class Run {
 public:
  Run(const RealRecords& records, const Setting& setting) : records_(records), setting_(setting) {}

  Outcome of(const std::string& name, Codec codec) {
    const ScratchDirectory directory(setting_.parent);
    const SharedArray<Outcome> outcome(1);
    in_own_process([&] {
      outcome.front() = measure(opener_of(name), {.directory = directory.path(), .codec = codec});
    });
    return outcome.front();
  }

 private:
  Outcome measure(const Opener& open, const StoreSetup& setup) {
    Outcome outcome{};
    store_ = open(setup);
    outcome.fills = write_all(1);
    outcome.fresh_gets = rate_of([this] { return get(); });
    const Clock::time_point start = Clock::now();
    store_->compact();
    outcome.compact_seconds = microseconds_since(start) / 1e6;
    store_.reset();
    outcome.size_mib = stored_bytes(setup.directory) / mib;

    store_ = open(setup);
    rate_of([this] { return get(); });  // This maps the pages, and fills any cache.
    outcome.gets = rate_of([this] { return get(); });
    outcome.scanned_rows = rate_of([this] { return scan(); });
    outcome.overwrites = write_all(2);
    store_.reset();
    return outcome;
  }

  double write_all(std::uint32_t times) {
    const auto count = static_cast<std::uint32_t>(records_.size());
    return 1e3 / mean_microseconds(0, times * count, [&](std::uint32_t turn) {
             const RealRecord& record = records_[turn % count];
             store_->put(record.key,
                         std::string_view(record.value).substr(setting_.spoils_values ? 1 : 0));
           });
  }

  /// Of RocksDB, only its tables count.
  static double stored_bytes(const std::filesystem::path& directory) {
    double table_bytes = 0;
    for (const auto& entry : std::filesystem::directory_iterator(directory)) {
      if (entry.path().extension() == ".sst") table_bytes += static_cast<double>(entry.file_size());
    }
    return table_bytes != 0 ? table_bytes : allocated_bytes(directory);
  }

  double rate_of(const auto& read) const {
    const Clock::time_point start = Clock::now();
    double count = 0;
    do {
      for (int i = 0; i < 100; ++i) count += read();
    } while (microseconds_since(start) < setting_.seconds * 1e6);
    return count * 1e3 / microseconds_since(start);
  }

  /// At random. The next few are fetched meanwhile, so that no store is charged for the misses.
  const RealRecord& pick() {
    const auto at = [this](std::size_t turn) -> const RealRecord& {
      return records_[(scramble(turn) >> 32) * records_.size() >> 32];
    };
    __builtin_prefetch(&at(++turn_ + 4));
    __builtin_prefetch(at(turn_ + 2).key.data());
    __builtin_prefetch(at(turn_ + 2).value.data());
    return at(turn_);
  }

  unsigned get() {
    const RealRecord& record = pick();
    if (!store_->get(0, record.key, found_) || found_ != record.value)
      throw WrongAnswer("a wrong value for key " + record.key);
    return 1;
  }

  unsigned scan() {
    const RealRecord& first = pick();
    unsigned rows = 0;
    store_->scan(0, first.key, 100, [&](std::string_view key, std::string_view value) {
      if (rows++ == 0 ? key != first.key || value != first.value : key <= first.key)
        throw WrongAnswer("wrong rows in the scan from key " + first.key);
    });
    return rows;
  }

  const RealRecords& records_;
  const Setting& setting_;
  std::unique_ptr<Store> store_;
  std::size_t turn_ = 0;
  std::string found_;
};

/// Shuffled, and laid out in that order.
RealRecords in_random_order(RealRecords records) {
  if (records.empty()) throw std::runtime_error("this machine has none of these records");
  std::shuffle(records.begin(), records.end(), std::mt19937_64(records.size()));
  return {records.begin(), records.end()};
}

template <RealRecords (*read)(std::size_t)>
Readings against_rocksdb(const Setting& setting) {
  const RealRecords records = in_random_order(read(setting.scaled(usual_records)));
  Run run(records, setting);
  const Outcome snappy = run.of("rocksdb", Codec::snappy);
  const Outcome own = run.of("mckv", Codec::zstd);
  const Outcome zstd = run.of("rocksdb", Codec::zstd);
  const Outcome plain = run.of("mckv", Codec::none);
  return {{own.size_mib, snappy.size_mib + 1},
          {own.size_mib, zstd.size_mib},
          {own.size_mib, plain.size_mib},
          {own.fills, snappy.fills},
          {own.fills, plain.fills},
          {own.gets, snappy.gets},
          {own.gets, plain.gets},
          {own.fresh_gets, snappy.fresh_gets},
          {own.scanned_rows, snappy.scanned_rows},
          {own.overwrites, snappy.overwrites},
          {own.compact_seconds, snappy.compact_seconds}};
}

Readings noise(const Setting& setting) {
  const std::uint32_t count = setting.scaled(usual_records);
  const RandomKeys keys(count);
  std::mt19937_64 random(count);
  RealRecords made(count);
  for (std::uint32_t id = 0; id < count; ++id) {
    NumberKey key;
    made[id] = {std::string(keys(slot_of(id), key)), std::string(100, '\0')};
    for (char& byte : made[id].value) byte = static_cast<char>(random());
  }
  const RealRecords records = in_random_order(std::move(made));
  Run run(records, setting);
  // The difference is less than the noise of one run, so they take turns and each has its best.
  Outcome own{};
  Outcome plain{};
  for (const Codec codec : {Codec::none, Codec::zstd, Codec::zstd, Codec::none}) {
    const Outcome outcome = run.of("mckv", codec);
    Outcome& best = codec == Codec::none ? plain : own;
    for (const auto figure : {&Outcome::size_mib, &Outcome::fills, &Outcome::gets,
                              &Outcome::scanned_rows, &Outcome::overwrites}) {
      best.*figure = std::max(best.*figure, outcome.*figure);
    }
  }
  return {{own.size_mib, plain.size_mib},
          {own.fills, plain.fills},
          {own.gets, plain.gets},
          {own.scanned_rows, plain.scanned_rows},
          {own.overwrites, plain.overwrites}};
}

}  // namespace

std::vector<Cliff> compression_cases() {
  constexpr const char* snappy = "RocksDB with snappy";
  constexpr const char* plain = "no compression";
  const std::vector<Comparison> real{
      {"size", "RocksDB's tables with snappy, and 1 MiB", "MiB", Goal{Bound::at_most, 1}},
      {"size, by zstd's", "RocksDB's tables with zstd", "MiB"},
      {"size, by its own", plain, "MiB"},
      {"fill", snappy, "k/s", Goal{Bound::at_least, 3}},
      {"fill, by its own", plain, "k/s"},
      {"gets", snappy, "k/s", Goal{Bound::at_least, 1.5}},
      {"gets, by its own", plain, "k/s"},
      {"gets, straight after the fill", snappy, "k/s"},
      {"rows in scans of 100", snappy, "k/s"},
      {"overwrites", snappy, "k/s"},
      {"compact", snappy, "s"}};
  const Goal nearly{Bound::at_least, 0.9};
  std::vector<Cliff> cases{{"packed_files", against_rocksdb<file_records>, real},
                           {"packed_backups", against_rocksdb<backup_records>, real},
                           {"packed_noise",
                            noise,
                            {{"size", plain, "MiB", Goal{Bound::at_most, 1.02}},
                             {"fill", plain, "k/s", nearly},
                             {"gets", plain, "k/s", nearly},
                             {"rows in scans of 100", plain, "k/s", nearly},
                             {"overwrites", plain, "k/s", nearly}}}};
  if (std::filesystem::exists(unicode_file))
    cases.insert(cases.begin(), {"packed_characters", against_rocksdb<character_records>, real});
  if (std::filesystem::exists("/var/lib/dpkg/status"))
    cases.insert(cases.begin(), {"packed_packages", against_rocksdb<package_records>, real});
  return cases;
}

}  // namespace mckv::bench
