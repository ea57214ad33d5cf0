// RocksDB, LevelDB and LMDB, each set up so that a write survives a process crash, as mckv's does
// on tmpfs, and pays for nothing more.
#include <leveldb/db.h>
#include <leveldb/filter_policy.h>
#include <lmdb.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/version.h>

#include <array>
#include <fstream>
#include <stdexcept>

#include "store.h"

namespace mckv::bench {
namespace {

constexpr int bloom_bits_per_key = 10;

void require_peer(const auto& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

/// RocksDB or LevelDB, whose interfaces are the same where they are used here.
template <class Database, class ReadOptions, class WriteOptions>
class Lsm final : public Store {
 public:
  /// `kept` is whatever the options point to and do not own.
  Lsm(const StoreSetup& setup, auto options, std::shared_ptr<const void> kept = {})
      : kept_(std::move(kept)) {
    options.create_if_missing = true;
    Database* opened = nullptr;
    require_peer(Database::Open(options, setup.directory, &opened));
    db_.reset(opened);
    write_.sync = setup.sync_writes;
  }

  void put(std::string_view key, std::string_view value) override {
    require_peer(db_->Put(write_, {key.data(), key.size()}, {value.data(), value.size()}));
  }

  bool get(unsigned /*lane*/, std::string_view key, std::string& value) override {
    const auto status = db_->Get(read_, {key.data(), key.size()}, &value);
    if (status.IsNotFound()) return false;
    require_peer(status);
    return true;
  }

  void scan(unsigned /*lane*/, std::string_view from, unsigned rows, const OnRow& visit) override {
    using Iterator = std::remove_pointer_t<decltype(db_->NewIterator(read_))>;
    const auto view = [](auto slice) { return std::string_view(slice.data(), slice.size()); };
    const std::unique_ptr<Iterator> cursor(db_->NewIterator(read_));
    for (cursor->Seek({from.data(), from.size()}); cursor->Valid(); cursor->Next()) {
      visit(view(cursor->key()), view(cursor->value()));
      if (--rows == 0) break;
    }
    require_peer(cursor->status());
  }

  /// Both write only through system calls, which the kernel counts.
  [[nodiscard]] std::optional<std::uint64_t> written_bytes() const override {
    std::ifstream counters("/proc/self/io");
    std::string name;
    for (std::uint64_t count = 0; counters >> name >> count;) {
      if (name == "wchar:") return count;
    }
    return std::nullopt;
  }

 private:
  std::shared_ptr<const void> kept_;
  std::unique_ptr<Database> db_;
  ReadOptions read_;
  WriteOptions write_;
};

/// A transaction for each operation. Readers renew theirs, which is LMDB's fastest way.
class Lmdb final : public Store {
 public:
  explicit Lmdb(const StoreSetup& setup) {
    MDB_env* created = nullptr;
    check(mdb_env_create(&created));
    env_.reset(created);
    // The file is sparse, so a generous map costs nothing.
    check(mdb_env_set_mapsize(env_.get(), ((setup.user_bytes >> 28) + 1) << 31));
    const unsigned durability = setup.sync_writes ? 0U : MDB_NOSYNC;
    check(mdb_env_open(env_.get(), setup.directory.c_str(), MDB_WRITEMAP | MDB_NOTLS | durability,
                       0600));
    for (Transaction& reader : readers_) {
      reader = begin(MDB_RDONLY);
      check(mdb_dbi_open(reader.get(), nullptr, 0, &table_));
      mdb_txn_reset(reader.get());
    }
  }

  void put(std::string_view key, std::string_view value) override {
    MDB_val stored_key = wrap(key);
    MDB_val stored_value = wrap(value);
    Transaction writer = begin(0);
    check(mdb_put(writer.get(), table_, &stored_key, &stored_value, 0));
    check(mdb_txn_commit(writer.release()));
  }

  bool get(unsigned lane, std::string_view key, std::string& value) override {
    const Renewed reader = renew(lane);
    MDB_val stored_key = wrap(key);
    MDB_val stored_value{};
    if (!found(mdb_get(reader.get(), table_, &stored_key, &stored_value))) return false;
    value = view(stored_value);
    return true;
  }

  void scan(unsigned lane, std::string_view from, unsigned rows, const OnRow& visit) override {
    const Renewed reader = renew(lane);
    MDB_cursor* opened = nullptr;
    check(mdb_cursor_open(reader.get(), table_, &opened));
    const Owned<MDB_cursor, mdb_cursor_close> cursor(opened);
    MDB_val key = wrap(from);
    MDB_val value{};
    for (MDB_cursor_op move = MDB_SET_RANGE;
         rows != 0 && found(mdb_cursor_get(cursor.get(), &key, &value, move));
         move = MDB_NEXT, --rows) {
      visit(view(key), view(value));
    }
  }

 private:
  template <auto release>
  struct Releaser {
    void operator()(auto* handle) const { release(handle); }
  };
  template <class Handle, auto release>
  using Owned = std::unique_ptr<Handle, Releaser<release>>;
  using Transaction = Owned<MDB_txn, mdb_txn_abort>;
  using Renewed = Owned<MDB_txn, mdb_txn_reset>;

  static void check(int code) {
    if (code != MDB_SUCCESS) throw std::runtime_error(mdb_strerror(code));
  }
  static bool found(int code) {
    if (code == MDB_NOTFOUND) return false;
    check(code);
    return true;
  }
  static MDB_val wrap(std::string_view bytes) {
    // NOLINTNEXTLINE(*-const-cast): LMDB only reads what it is given.
    return {bytes.size(), const_cast<char*>(bytes.data())};
  }
  static std::string_view view(MDB_val bytes) {
    return {static_cast<const char*>(bytes.mv_data), bytes.mv_size};
  }

  Transaction begin(unsigned flags) {
    MDB_txn* begun = nullptr;
    check(mdb_txn_begin(env_.get(), nullptr, flags, &begun));
    return Transaction(begun);
  }
  Renewed renew(unsigned lane) {
    check(mdb_txn_renew(readers_[lane].get()));
    return Renewed(readers_[lane].get());
  }

  Owned<MDB_env, mdb_env_close> env_;
  MDB_dbi table_ = 0;
  std::array<Transaction, max_threads> readers_;
};

}  // namespace

std::unique_ptr<Store> open_rocksdb(const StoreSetup& setup) {
  rocksdb::BlockBasedTableOptions table;
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(bloom_bits_per_key));
  rocksdb::Options options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  // Without a filter of its own, the memtable's skip list takes three quarters of each get.
  options.memtable_whole_key_filtering = true;
  options.memtable_prefix_bloom_size_ratio = 0.02;
  options.compression = rocksdb::kNoCompression;
  options.allow_mmap_reads = true;
  return std::make_unique<Lsm<rocksdb::DB, rocksdb::ReadOptions, rocksdb::WriteOptions>>(setup,
                                                                                         options);
}

std::unique_ptr<Store> open_leveldb(const StoreSetup& setup) {
  const std::shared_ptr<const leveldb::FilterPolicy> filter(
      leveldb::NewBloomFilterPolicy(bloom_bits_per_key));
  leveldb::Options options;
  options.filter_policy = filter.get();
  options.compression = leveldb::kNoCompression;
  options.write_buffer_size = std::size_t{64} << 20;  // RocksDB's default.
  return std::make_unique<Lsm<leveldb::DB, leveldb::ReadOptions, leveldb::WriteOptions>>(
      setup, options, filter);
}

std::unique_ptr<Store> open_lmdb(const StoreSetup& setup) { return std::make_unique<Lmdb>(setup); }

std::string peer_versions() {
  using std::to_string;
  return "RocksDB " + rocksdb::GetRocksVersionAsString() + ", LevelDB " +
         to_string(leveldb::kMajorVersion) + "." + to_string(leveldb::kMinorVersion) + ", LMDB " +
         to_string(MDB_VERSION_MAJOR) + "." + to_string(MDB_VERSION_MINOR) + "." +
         to_string(MDB_VERSION_PATCH);
}

}  // namespace mckv::bench
