#pragma once

#include <set>

#include "engine/expiry.h"
#include "record/keyspace_names.h"

namespace mckv::detail {

/// The named keyspaces of a store. It keeps nothing in memory for one: their records are the only
/// truth. Safe from any thread.
class Keyspaces {
 public:
  Keyspaces(Engine& engine, Expiry& expiry) : engine_(engine), expiry_(expiry) {}

  std::optional<Prefix> find(std::string_view name) { return read_prefix(name_key(name)); }
  Prefix find_or_make(std::string_view name);
  /// False if there is none.
  bool drop(std::string_view name);
  KeyspaceNames names();
  std::optional<std::string> name_of(const Prefix& prefix);
  Compression compression_of(const Prefix& prefix);
  void set_compression(const Prefix& prefix, Compression compression);

  /// Whether the keyspace is there. If the root is `locked`, writes count that are not yet visible.
  bool has(const Prefix& prefix, bool locked);
  /// The same for those of the entries that `for_each_entry(visit)` yields. They were all there in
  /// the era `present_in`, so only a drop since then can have taken one. The root must be locked.
  template <class Entries>
  bool has_all(const Entries& for_each_entry, Era present_in) {
    if (present_in % 2 == 0 && present_in == engine_.graph().era()) return true;
    std::set<Prefix> prefixes;
    for_each_entry([&](const Entry& entry) { prefixes.insert(Prefix::of(entry.key)); });
    return std::ranges::all_of(
        prefixes, [&](const Prefix& prefix) { return prefix.is_default() || has(prefix, true); });
  }

  [[noreturn]] static void fail_dropped();

 private:
  friend class Feeds;

  /// The present value of one of the store's own records.
  std::optional<std::string> read(std::string_view key);
  std::optional<Prefix> read_prefix(std::string_view key);
  void write_all(const std::vector<Entry>& entries);

  Engine& engine_;
  Expiry& expiry_;
  Mutex mutex_{Rank::keyspaces};  // Held to make, change or drop one, or a feed.
};

}  // namespace mckv::detail
