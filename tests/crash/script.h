// Seeded writes of every kind, and the map that they should leave.
#pragma once

#include <mckv/db.h>

#include <map>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace mckv::test {

/// Stands for the whole contents of a map.
using Digest = std::uint64_t;

/// One atomic write.
struct Write {
  enum class Way { alone, batch, exchange, transaction };
  struct Change {
    std::string key;
    std::optional<std::string> value{};  ///< Absent for an erase.
    std::optional<Range> range{};        ///< If so, this is erased and the rest is unused.
  };

  /// Allocates no memory but what the library does.
  Status apply_to(Db& db) const;

  Way way = Way::alone;
  std::vector<Change> changes{};
  /// What an exchange or a transaction must find at the first key.
  std::optional<std::string> expected{};
};

class Model {
 public:
  Model() = default;
  /// Throws if the store cannot be read.
  explicit Model(const Reader& reader);

  void apply(const Write& write);
  [[nodiscard]] std::optional<std::string> get(const std::string& key) const;
  [[nodiscard]] Digest digest() const { return digest_; }

 private:
  void set(const std::string& key, const std::optional<std::string>& value);

  std::map<std::string, std::string> map_;
  Digest digest_ = 0;
};

struct Mix {
  unsigned keys = 200;
  std::size_t key_bytes = 8;
  std::size_t most_value_bytes = 200;
  unsigned large_one_in = 40;  ///< Values that are too long for a record.
  unsigned most_range_keys = keys / 10;
};

class Script {
 public:
  Script(std::uint64_t seed, const Mix& mix) : random_(seed), mix_(mix) {}

  /// A write that succeeds on a store that holds `model`.
  Write next(const Model& model);
  Write large_put();
  /// A batch whose small keys and values alone come to more than `size_bytes`.
  Write batch_over(std::size_t size_bytes);
  static Write erase_all() { return {.changes = {{"", {}, Range{}}}}; }

 private:
  [[nodiscard]] std::string key(std::uint64_t number) const;
  std::string value(std::size_t size_bytes);
  Write::Change change(bool may_be_range);

  std::mt19937_64 random_;
  Mix mix_;
};

}  // namespace mckv::test
