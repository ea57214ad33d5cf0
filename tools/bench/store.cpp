// mckv, and the floor that it is measured against.
#include "store.h"
#include "meters.h"

#include <libpmem.h>
#include <mckv/db.h>

#include <array>
#include <bit>
#include <cstring>
#include <map>
#include <stdexcept>
#include <vector>

#include "data.h"

namespace mckv::bench {
namespace {

class Mckv final : public Store {
 public:
  explicit Mckv(const StoreSetup& setup)
      : db_((setup.follows ? Db::follow(setup.directory)
                           : Db::open(setup.directory,
                                      {.sync_writes = setup.sync_writes, .shape = setup.shape}))
                .value()) {
    if (setup.codec != Codec::none) require(db_.set_compression(Compression::zstd));
  }

  void put(std::string_view key, std::string_view value) override { require(db_.put(key, value)); }

  bool get(unsigned /*lane*/, std::string_view key, std::string& value) override {
    return found(db_.get(key, value));
  }

  void scan(unsigned /*lane*/, std::string_view from, unsigned rows, const OnRow& visit) override {
    Cursor cursor = db_.cursor();
    for (cursor.seek(from); cursor.valid(); cursor.next()) {
      visit(cursor.key(), cursor.value());
      if (--rows == 0) break;
    }
    require(cursor.status());
  }

  void multi_get(unsigned lane, std::span<const std::string_view> keys,
                 const OnValue& visit) override {
    auto& results = results_[lane];
    db_.multi_get(keys, results);
    for (std::size_t index = 0; index < results.size(); ++index) {
      if (found(results[index].status())) visit(index, *results[index]);
    }
  }

  void add_to_batch(std::string_view key, std::string_view value) override {
    batch_.put(key, value);
  }

  void write_batch() override {
    require(db_.write(batch_));
    batch_.clear();
  }

  bool exchange(std::string_view key, std::string_view value, std::string& old_value) override {
    Transaction transaction = db_.begin();
    Result<std::string> read = transaction.get(key);
    const bool present = found(read.status());
    if (present) old_value = std::move(*read);
    transaction.put(key, value);
    require(transaction.commit());
    return present;
  }

  void compact() override { require(db_.compact()); }

  /// It finishes compacting too, as RocksDB does.
  void flush() override {
    require(db_.flush());
    wait_until_idle();
  }

  [[nodiscard]] std::optional<std::uint64_t> written_bytes() const override {
    return db_.stats().written_bytes;
  }

 private:
  static bool found(const Status& status) {
    if (status.code() == Code::not_found) return false;
    require(status);
    return true;
  }

  Db db_;
  Batch batch_;
  std::array<std::vector<Result<std::string>>, max_threads> results_;
};

/// The least that a durable put and a get can cost: a flushed log and a hash table, both sized and
/// faulted in beforehand. It has no order, checksums, recovery or reuse of space. One thread only.
class Floor final : public Store {
 public:
  explicit Floor(const StoreSetup& setup)
      : log_bytes_(setup.user_bytes + setup.writes * (sizeof(Header) + line_bytes) + line_bytes),
        log_(static_cast<char*>(pmem_map_file((setup.directory / "log").c_str(), log_bytes_,
                                              PMEM_FILE_CREATE, 0600, nullptr, nullptr)),
             [this](char* log) { pmem_unmap(log, log_bytes_); }),
        table_(std::bit_ceil(setup.keys * 2)) {
    if (!log_) throw std::runtime_error(pmem_errormsg());
    std::memset(log_.get(), 0, log_bytes_);
  }

  void put(std::string_view key, std::string_view value) override {
    const std::uint32_t hash = hash_of(key);
    __builtin_prefetch(&table_[hash & (table_.size() - 1)]);
    const Header header{static_cast<std::uint32_t>(key.size()),
                        static_cast<std::uint32_t>(value.size())};
    const std::size_t lines = (sizeof header + key.size() + value.size() - 1) / line_bytes + 1;
    record_.resize(lines * line_bytes);
    std::memcpy(record_.data(), &header, sizeof header);
    key.copy(&record_[sizeof header], key.size());
    value.copy(&record_[sizeof header + key.size()], value.size());
    pmem_memcpy(log_.get() + tail_ * line_bytes, record_.data(), record_.size(),
                PMEM_F_MEM_NONTEMPORAL);
    find(key, hash) = {hash, static_cast<std::uint32_t>(tail_)};
    tail_ += lines;
  }

  bool get(unsigned /*lane*/, std::string_view key, std::string& value) override {
    const Entry entry = find(key, hash_of(key));
    if (entry.line != 0) value = record(entry).second;
    return entry.line != 0;
  }

  void scan(unsigned /*lane*/, std::string_view /*from*/, unsigned /*rows*/,
            const OnRow& /*visit*/) override {
    throw std::logic_error("the floor has no order");
  }

  [[nodiscard]] std::optional<std::uint64_t> written_bytes() const override {
    return tail_ * line_bytes;
  }
  [[nodiscard]] bool is_floor() const override { return true; }

 private:
  static constexpr std::size_t line_bytes = 64;

  struct Header {
    std::uint32_t key_bytes;
    std::uint32_t value_bytes;
  };
  struct Entry {
    std::uint32_t hash;
    std::uint32_t line;  // 0 marks a free entry, so the log starts at line 1.
  };

  static std::uint32_t hash_of(std::string_view key) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(key));
  }

  [[nodiscard]] std::pair<std::string_view, std::string_view> record(Entry entry) const {
    const char* start = log_.get() + entry.line * line_bytes;
    __builtin_prefetch(start + line_bytes);
    Header header{};
    std::memcpy(&header, start, sizeof header);
    const char* key = start + sizeof header;
    return {{key, header.key_bytes}, {key + header.key_bytes, header.value_bytes}};
  }

  /// The key's entry, or the free one where it belongs.
  Entry& find(std::string_view key, std::uint32_t hash) {
    for (std::size_t at = hash;; ++at) {
      Entry& entry = table_[at & (table_.size() - 1)];
      if (entry.line == 0 || (entry.hash == hash && record(entry).first == key)) return entry;
    }
  }

  std::size_t log_bytes_;
  std::unique_ptr<char, std::function<void(char*)>> log_;
  std::size_t tail_ = 1;
  std::vector<Entry> table_;
  std::string record_;
};

}  // namespace

void Store::multi_get(unsigned lane, std::span<const std::string_view> keys, const OnValue& visit) {
  std::string value;
  for (std::size_t index = 0; index < keys.size(); ++index) {
    if (get(lane, keys[index], value)) visit(index, value);
  }
}

bool Store::exchange(std::string_view /*key*/, std::string_view /*value*/,
                     std::string& /*old_value*/) {
  throw std::logic_error("this store has no transactions");
}

Opener opener_of(const std::string& store) {
  const std::map<std::string, Opener> openers{
      {"mckv", [](const StoreSetup& setup) { return std::make_unique<Mckv>(setup); }},
      {"rocksdb", open_rocksdb},
      {"leveldb", open_leveldb},
      {"lmdb", open_lmdb},
      {"floor", [](const StoreSetup& setup) { return std::make_unique<Floor>(setup); }},
  };
  return openers.at(store);
}

std::string store_versions() { return "mckv " + std::string(version()) + ", " + peer_versions(); }

}  // namespace mckv::bench
