#pragma once

#include "graph/search.h"
#include "record/keyspace_layout.h"

namespace mckv::detail {

/// Which keyspaces are compressed, for compaction. It searches for their records, and remembers the
/// last answer. For one thread.
class CompressionSettings {
 public:
  explicit CompressionSettings(Graph& graph) : graph_(graph), has_any_(has(compression_prefix)) {}

  /// False if no keyspace has ever been.
  [[nodiscard]] bool has_any() const { return has_any_; }
  bool is_compressed(const Prefix& prefix) {
    if (has_any_ && last_ != prefix) {
      is_compressed_ = has(compression_key(prefix));
      last_ = prefix;
    }
    return is_compressed_;
  }

 private:
  bool has(std::string_view key) {
    const Epochs::Guard guard(graph_.epochs());
    std::string scratch;
    return static_cast<bool>(search(HashedKey(key), AsOf::present(graph_), scratch).live());
  }

  Graph& graph_;
  bool has_any_;
  std::optional<Prefix> last_;
  bool is_compressed_ = false;
};

}  // namespace mckv::detail
