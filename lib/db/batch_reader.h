// The inside of a batch. Each entry is a header, an expiry if it has one, a stored key and a value.
// The header and the default prefix together are the 8 bytes that `Batch::size_bytes` promises, so
// the engine reads a key where it lies. A batch that names a keyspace starts with an `Origin`.
#pragma once

#include <mckv/batch.h>

#include "db/store.h"

namespace mckv::detail {

class BatchReader {
 public:
  explicit BatchReader(const Batch& batch) : entries_(batch.entries_) {
    if (!entries_.starts_with(Origin::mark)) return;
    origin_ = load<Origin>(entries_.data());
    entries_.remove_prefix(sizeof(Origin));
  }

  /// Calls `visit(entry)` for each entry, with stored keys.
  template <class Visit>
  void operator()(const Visit& visit) const {
    for (const char* at = entries_.data(); at != entries_.data() + entries_.size();) {
      const auto header = load<Header>(at);
      at += sizeof header;
      Entry entry{static_cast<Kind>(header.kind), {}};
      if (header.expires) entry.expires = load<WallTime>(std::exchange(at, at + sizeof(WallTime)));
      entry.key = {at, std::size_t{header.prefix_bytes} + header.key_bytes};
      entry.value = {at + entry.key.size(), header.value_bytes};
      at += entry.key.size() + entry.value.size();
      if (!is_range(entry.kind)) [[likely]] {
        visit(entry);
      } else {
        visit(*StoredEntry(Prefix::of(entry.key),
                           {entry.kind, entry.key.substr(header.prefix_bytes), entry.value}));
      }
    }
  }

  /// The names that the batch's keyspaces have in `store`. Fails as a write would if one has none.
  [[nodiscard]] KeyspaceNames names_in(OpenStore& store) const;

  /// Adds the user's entry that `make_entry()` gives to `keyspace`, or if that is null to the
  /// default one. If that fails, it spoils the batch.
  template <class MakeEntry>
  static void add(Batch& batch, const Keyspace* keyspace, const MakeEntry& make_entry) noexcept {
    if (!batch.status_.ok()) return;
    batch.status_ = guarded([&] {
      append(batch, keyspace ? &Store::of(Access::store(*keyspace)) : nullptr, make_entry());
    });
  }

  /// `Engine::write`, after making sure that the batch's keyspaces are there in `store`.
  void write_to(OpenStore& store) const {
    if (origin_) require_same(store.serial(), origin_->serial);
    if (store.turns().any()) [[unlikely]]
      (*this)([&](const Entry& entry) { store.turns().give_way(entry); });
    const auto is_present = [&] {
      return !origin_ || store.keyspaces().has_all(*this, origin_->present_in);
    };
    if (!store.engine().write(*this, is_present)) Keyspaces::fail_dropped();
  }

 private:
  struct [[gnu::packed]] Header {
    std::uint8_t kind : 3;
    bool expires : 1;
    std::uint8_t prefix_bytes : 4;
    std::uint16_t key_bytes;  ///< Without the prefix.
    std::uint32_t value_bytes;
  };
  static_assert(sizeof(Header) + default_prefix.size() == 8);

  struct Origin {
    static constexpr char mark = 0;  ///< No header starts with it.

    std::uint64_t starts_with_mark;
    std::uint64_t serial;  ///< Of the store.
    Era present_in;        ///< All of the keyspaces were there in this era, or in later ones.
  };

  /// If it fails, the batch must not be written.
  static void append(Batch& batch, Store* keyspace, const Entry& entry);
  static void require_same(std::uint64_t serial, std::uint64_t other);
  static void note_origin(Batch& batch, Store& keyspace);

  std::string_view entries_;
  std::optional<Origin> origin_;
};

}  // namespace mckv::detail
