#pragma once

#include <mckv/db.h>

#include <memory>

#include "db/entries.h"
#include "db/open_store.h"

namespace mckv::detail {

/// What a public handle points to: an open store, seen from one of its keyspaces. Safe from any
/// thread.
class Store {
 public:
  /// Opens a store, as seen from its default keyspace.
  static std::shared_ptr<Store> open(std::unique_ptr<Storage> storage, const Options& options,
                                     const Tuning& tuning);

  explicit Store(std::shared_ptr<OpenStore> whole) : whole_(std::move(whole)) {}
  /// From another keyspace of the same store. `find_prefix()` is called once nothing else can fail.
  template <class FindPrefix>
  Store(const Store& other, std::string_view name, const FindPrefix& find_prefix)
      : whole_(other.whole_), name_(name) {
    prefix_ = find_prefix();
    keys_ = prefix_.stored({});  // Short enough not to allocate.
  }
  Store(const Store& other, Status refusal) : whole_(other.whole_), refusal_(std::move(refusal)) {}

  /// The store of a handle. Gives `closed` if it has none, and `unsupported` in a forked child.
  static Store& of(const std::shared_ptr<Store>& store) {
    if (!store || store->inherited() || !store->refusal_.ok()) [[unlikely]]
      fail_unusable(store);
    return *store;
  }
  /// The same for a handle that is about to write. Gives `unsupported` if it may not.
  static Store& writable(const std::shared_ptr<Store>& handle) {
    Store& store = of(handle);
    if (store.read_only_) [[unlikely]]
      fail(Code::unsupported, "this handle to the keyspace is read-only");
    return store;
  }
  /// The same for a keyspace that is to be used along with this. Gives `invalid_argument` if it is
  /// another store's, and `closed` if it has been dropped.
  [[nodiscard]] Store& sibling(const Keyspace& keyspace) const;
  /// For a handle of which every call gives `refusal`, or `no_space` if memory runs out.
  static std::shared_ptr<Store> refusing(const std::shared_ptr<Store>& store,
                                         Status refusal) noexcept;

  /// Call it before the handle is shared.
  void make_read_only() { read_only_ = true; }

  [[nodiscard]] bool inherited() const { return whole_->inherited(); }
  OpenStore& whole() { return *whole_; }
  Engine& engine() { return whole_->engine(); }
  Graph& graph() { return whole_->graph(); }
  Expiry& expiry() { return whole_->expiry(); }
  [[nodiscard]] const Prefix& prefix() const { return prefix_; }
  /// All of its stored keys.
  [[nodiscard]] const Range& keys() const { return keys_; }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Whether the keyspace has not been dropped. Ask after reading from it, or in the condition of a
  /// write, with the root `locked`.
  bool is_present(bool locked = false) {
    return prefix_.is_default() || present_in_ == graph().era() || look_for_keyspace(locked);
  }
  void require_present() {
    if (!is_present()) [[unlikely]]
      Keyspaces::fail_dropped();
  }
  /// An era in which the keyspace was there; or 0.
  [[nodiscard]] Era present_in() const { return present_in_; }

  /// The record with the value of a stored key, unless it has expired; at `instant`, or if that is
  /// null at present. Call it while reading. It may view `scratch`.
  Record find_live(const HashedKey& key, const Instant* instant, std::string& scratch) {
    if (instant != nullptr)
      return expiry().unexpired(search(key, AsOf::instant(*instant), scratch).live(), *instant);
    const Record live = expiry().find_live(key, scratch);
    require_present();
    return live;
  }
  /// A handle's `instant`; or if it has none the present one, which is made in `place`.
  const Instant& instant_or_present(const Instant* instant, std::optional<Instant>& place) {
    if (instant != nullptr) return *instant;
    expiry().take_instant(place);
    require_present();
    return *place;
  }

  /// `Engine::write_one` for an entry of stored keys in this keyspace; `closed` if that is gone.
  template <class Condition = decltype(Engine::always)>
  bool write_one(const Entry& entry, const Condition& condition = Engine::always) {
    bool present = true;
    const bool held =
        engine().write_one(entry, [&] { return (present = is_present(true)) && condition(); });
    if (!present) [[unlikely]]
      Keyspaces::fail_dropped();
    return held;
  }
  /// Writes an entry of the user's.
  void write(const Entry& entry) {
    const StoredEntry stored(prefix_, entry);
    whole_->turns().give_way(*stored);
    write_one(*stored);
  }
  /// The writes that depend on what a key of the user's holds. Only what `change` throws is thrown.
  Status compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired);
  static Status update(const std::shared_ptr<Store>& handle, std::string_view key,
                       ChangeRef change);

  /// Runs `work(engine)` on a store that can be written, and then tells of any failure in the
  /// background.
  Status maintain(const std::function<void(Engine&)>& work);
  Status compact_range(const Range& range, const Progress& progress);

  Compression compression() {
    const Compression found = whole_->keyspaces().compression_of(prefix_);
    require_present();
    return found;
  }
  void set_compression(Compression compression) {
    whole_->keyspaces().set_compression(prefix_, compression);
  }
  Footprint footprint();

 private:
  [[noreturn]] static void fail_unusable(const std::shared_ptr<Store>& store);
  bool look_for_keyspace(bool locked);

  std::shared_ptr<OpenStore> whole_;
  Prefix prefix_;
  Range keys_ = prefix_.stored({});
  bool read_only_ = false;
  std::atomic<Era> present_in_ = 0;
  Status refusal_;
  std::string name_;
};

/// How the library gets at the insides of the handles.
struct Access {
  static const std::shared_ptr<Store>& store(const Reader& reader) { return reader.store_; }
  static const Instant* instant(const Reader& reader) { return reader.instant_.get(); }
  static Snapshot take_snapshot(const std::shared_ptr<Store>& store);
  static Db make_db(std::shared_ptr<Store> store) { return Db(std::move(store)); }
};

/// The present instant of `store`, which the result keeps alive.
std::shared_ptr<const Instant> share_instant(const std::shared_ptr<Store>& store);

}  // namespace mckv::detail
