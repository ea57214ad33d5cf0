// The one interface through which every store is raced.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "suite.h"

namespace mckv::bench {

/// Safe from `max_threads` threads, each passing its own `lane`. Failures are thrown.
class Store {
 public:
  using OnRow = std::function<void(std::string_view key, std::string_view value)>;
  using OnValue = std::function<void(std::size_t index, std::string_view value)>;

  Store() = default;
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  virtual ~Store() = default;

  virtual void put(std::string_view key, std::string_view value) = 0;
  /// Copies the value into `value`; false if the key is absent.
  virtual bool get(unsigned lane, std::string_view key, std::string& value) = 0;
  /// Visits up to `rows` rows from `from` on, through a fresh cursor.
  virtual void scan(unsigned lane, std::string_view from, unsigned rows, const OnRow& visit) = 0;
  /// Visits the values of the keys that are present.
  virtual void multi_get(unsigned lane, std::span<const std::string_view> keys,
                         const OnValue& visit);

  /// The puts that were added are written as one. A store with no batches writes each at once.
  /// These three are for one thread.
  virtual void add_to_batch(std::string_view key, std::string_view value) { put(key, value); }
  virtual void write_batch() {}
  /// A get into `old_value` and a put, in one serializable transaction.
  virtual bool exchange(std::string_view key, std::string_view value, std::string& old_value);

  /// Moves into the store's files what a reopen would otherwise replay into memory.
  virtual void flush() {}

  /// Rewrites the whole store as small as it can be.
  virtual void compact() {}

  /// A running count of the bytes written to the medium, if they can be counted.
  [[nodiscard]] virtual std::optional<std::uint64_t> written_bytes() const { return std::nullopt; }
  /// The floor can neither scan nor reopen.
  [[nodiscard]] virtual bool is_floor() const { return false; }
};

/// RocksDB has all three, and mckv all but snappy.
enum class Codec { none, snappy, zstd };

struct StoreSetup {
  std::filesystem::path directory;  ///< Exists; empty at the first open.
  bool sync_writes = false;
  /// Reads will come from a disk, so none should be larger than it must be.
  bool cold = false;
  bool transactions = false;
  /// It is only read, while another process has it open.
  bool follows = false;
  Shape shape = Shape::tree;
  Codec codec = Codec::none;
  /// Upper bounds, for the stores that must be given a size.
  std::uint64_t keys = 0;
  std::uint64_t writes = 0;
  std::uint64_t user_bytes = 0;
};

using Opener = std::function<std::unique_ptr<Store>(const StoreSetup&)>;

/// How to open "mckv", "rocksdb", "leveldb", "lmdb" or "floor".
Opener opener_of(const std::string& store);

std::unique_ptr<Store> open_rocksdb(const StoreSetup& setup);
std::unique_ptr<Store> open_leveldb(const StoreSetup& setup);
std::unique_ptr<Store> open_lmdb(const StoreSetup& setup);

/// The name and version of each store.
std::string store_versions();
std::string peer_versions();

}  // namespace mckv::bench
