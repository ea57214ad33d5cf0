// RocksDB, LevelDB and LMDB, each set up so that a write survives a process crash, as mckv's does
// on tmpfs, and pays for nothing more.
#include <leveldb/db.h>
#include <leveldb/filter_policy.h>
#include <leveldb/write_batch.h>
#include <lmdb.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/optimistic_transaction_db.h>
#include <rocksdb/utilities/transaction.h>
#include <rocksdb/version.h>

#include <array>
#include <stdexcept>

#include "meters.h"
#include "store.h"

namespace mckv::bench {
namespace {

constexpr int bloom_bits_per_key = 10;

void require_peer(const auto& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

bool peer_found(const auto& status) {
  if (status.IsNotFound()) return false;
  require_peer(status);
  return true;
}

template <class Database>
std::unique_ptr<Database> open_peer(const StoreSetup& setup, auto options) {
  options.create_if_missing = true;
  Database* opened = nullptr;
  require_peer(Database::Open(options, setup.directory, &opened));
  return std::unique_ptr<Database>(opened);
}

/// RocksDB or LevelDB, whose interfaces are the same where they are used here.
template <class Database, class ReadOptions, class WriteOptions, class WriteBatch>
class Lsm : public Store {
 public:
  /// `kept` is whatever the options point to and do not own.
  Lsm(const StoreSetup& setup, std::unique_ptr<Database> db, std::shared_ptr<const void> kept = {})
      : kept_(std::move(kept)), db_(std::move(db)) {
    write_.sync = setup.sync_writes;
  }

  void put(std::string_view key, std::string_view value) override {
    require_peer(db_->Put(write_, {key.data(), key.size()}, {value.data(), value.size()}));
  }

  bool get(unsigned /*lane*/, std::string_view key, std::string& value) override {
    return peer_found(db_->Get(read_, {key.data(), key.size()}, &value));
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

  void add_to_batch(std::string_view key, std::string_view value) override {
    batch_.Put({key.data(), key.size()}, {value.data(), value.size()});
  }

  void write_batch() override {
    require_peer(db_->Write(write_, &batch_));
    batch_.Clear();
  }

  /// Both write only through system calls, which the kernel counts.
  [[nodiscard]] std::optional<std::uint64_t> written_bytes() const override {
    return io_counter("wchar:");
  }

 protected:
  std::shared_ptr<const void> kept_;
  std::unique_ptr<Database> db_;
  ReadOptions read_;
  WriteOptions write_;
  WriteBatch batch_;
};

class RocksDb
    : public Lsm<rocksdb::DB, rocksdb::ReadOptions, rocksdb::WriteOptions, rocksdb::WriteBatch> {
 public:
  using Lsm::Lsm;

  /// Also waits for compaction. A close would abandon it, and the next open would begin it again:
  /// its reading would then be charged to the gets.
  void flush() override {
    require_peer(db_->Flush({}));
    using Properties = rocksdb::DB::Properties;
    while (count_of(Properties::kCompactionPending) != 0 ||
           count_of(Properties::kNumRunningCompactions) != 0) {
      if (count_of(Properties::kBackgroundErrors) != 0) {
        throw std::runtime_error("a compaction failed");
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
  }

  void compact() override {
    rocksdb::CompactRangeOptions options;
    options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
    require_peer(db_->CompactRange(options, nullptr, nullptr));
  }

 private:
  std::uint64_t count_of(const std::string& property) {
    std::uint64_t count = 0;
    if (!db_->GetIntProperty(property, &count)) throw std::runtime_error("no " + property);
    return count;
  }
};

/// One transaction object is used again and again, which is RocksDB's fastest way.
class OptimisticRocksDb final : public RocksDb {
 public:
  OptimisticRocksDb(const StoreSetup& setup, const rocksdb::Options& options)
      : RocksDb(setup, open_peer<Database>(setup, options)),
        transaction_(database().BeginTransaction(write_)) {}

  bool exchange(std::string_view key, std::string_view value, std::string& old_value) override {
    database().BeginTransaction(write_, {}, transaction_.get());
    const bool present = peer_found(transaction_->GetForUpdate(read_, key, &old_value));
    require_peer(transaction_->Put(key, value));
    require_peer(transaction_->Commit());
    return present;
  }

 private:
  using Database = rocksdb::OptimisticTransactionDB;

  Database& database() { return static_cast<Database&>(*db_); }

  std::unique_ptr<rocksdb::Transaction> transaction_;
};

/// A transaction for each operation or batch. Readers renew theirs, which is LMDB's fastest way.
class Lmdb final : public Store {
 public:
  explicit Lmdb(const StoreSetup& setup) {
    MDB_env* created = nullptr;
    check(mdb_env_create(&created));
    env_.reset(created);
    // The file is sparse, so a generous map costs nothing.
    check(mdb_env_set_mapsize(env_.get(), ((setup.user_bytes >> 28) + 1) << 31));
    const unsigned durability = setup.sync_writes ? 0U : MDB_NOSYNC;
    const unsigned readahead = setup.cold ? MDB_NORDAHEAD : 0U;
    const unsigned access = setup.follows ? MDB_RDONLY : MDB_WRITEMAP;
    check(mdb_env_open(env_.get(), setup.directory.c_str(),
                       access | MDB_NOTLS | durability | readahead, 0600));
    for (Transaction& reader : readers_) {
      reader = begin(MDB_RDONLY);
      check(mdb_dbi_open(reader.get(), nullptr, 0, &table_));
      mdb_txn_reset(reader.get());
    }
  }

  void put(std::string_view key, std::string_view value) override {
    Transaction writer = begin(0);
    put_in(writer.get(), key, value);
    check(mdb_txn_commit(writer.release()));
  }

  bool get(unsigned lane, std::string_view key, std::string& value) override {
    return get_in(renew(lane).get(), key, value);
  }

  void add_to_batch(std::string_view key, std::string_view value) override {
    if (!batch_) batch_ = begin(0);
    put_in(batch_.get(), key, value);
  }

  void write_batch() override { check(mdb_txn_commit(batch_.release())); }

  bool exchange(std::string_view key, std::string_view value, std::string& old_value) override {
    Transaction writer = begin(0);
    const bool present = get_in(writer.get(), key, old_value);
    put_in(writer.get(), key, value);
    check(mdb_txn_commit(writer.release()));
    return present;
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

  void put_in(MDB_txn* transaction, std::string_view key, std::string_view value) const {
    MDB_val stored_key = wrap(key);
    MDB_val stored_value = wrap(value);
    check(mdb_put(transaction, table_, &stored_key, &stored_value, 0));
  }
  bool get_in(MDB_txn* transaction, std::string_view key, std::string& value) const {
    MDB_val stored_key = wrap(key);
    MDB_val stored_value{};
    if (!found(mdb_get(transaction, table_, &stored_key, &stored_value))) return false;
    value = view(stored_value);
    return true;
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
  Transaction batch_;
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
  if (setup.codec == Codec::snappy) options.compression = rocksdb::kSnappyCompression;
  if (setup.codec == Codec::zstd) options.compression = rocksdb::kZSTD;
  // From a disk it reads single blocks into its block cache.
  options.allow_mmap_reads = !setup.cold;
  if (setup.transactions) return std::make_unique<OptimisticRocksDb>(setup, options);
  return std::make_unique<RocksDb>(setup, open_peer<rocksdb::DB>(setup, options));
}

std::unique_ptr<Store> open_leveldb(const StoreSetup& setup) {
  const std::shared_ptr<const leveldb::FilterPolicy> filter(
      leveldb::NewBloomFilterPolicy(bloom_bits_per_key));
  leveldb::Options options;
  options.filter_policy = filter.get();
  options.compression = leveldb::kNoCompression;
  options.write_buffer_size = std::size_t{64} << 20;  // RocksDB's default.
  return std::make_unique<
      Lsm<leveldb::DB, leveldb::ReadOptions, leveldb::WriteOptions, leveldb::WriteBatch>>(
      setup, open_peer<leveldb::DB>(setup, options), filter);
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
