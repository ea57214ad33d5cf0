#pragma once

#include <mckv/multicopy.h>
#include <mckv/options.h>

#include <memory>
#include <optional>

#include "engine/compactor.h"
#include "engine/follower.h"
#include "engine/timer.h"
#include "record/keyspace_layout.h"

namespace mckv::detail {

/// The parts of an open store, put together: its life, and the paper's `upsert` over its root.
/// Safe from any thread once it has been started.
class Engine : Immovable {
 public:
  /// Loads the catalog and changes nothing. Replay the logs next, then `start`.
  Engine(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning);
  ~Engine() { std::ignore = close(); }

  /// Starts compaction or following, unless the store is only read.
  void start();
  /// Waits for the calls under way, syncs and unlocks. The medium is not touched again.
  Status close() noexcept;

  /// Call within an epoch, or a `Use`, before touching the medium.
  void require_open() const {
    if (closed_) [[unlikely]]
      throw Error(Status(Code::closed, "the store is closed"));
  }
  [[nodiscard]] bool closed() const { return closed_; }
  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] const Storage& storage() const { return *storage_; }
  Graph& graph() { return graph_; }
  Writer& writer() { return writer_; }
  Compactor& compactor() { return compactor_; }
  [[nodiscard]] std::size_t reserve_bytes() const { return detail::reserve_bytes(graph_, limits_); }
  /// Null unless another process is the writer.
  Follower* follower() { return follower_.get(); }
  /// Call within an epoch, before reading the present.
  void catch_up() {
    if (follower_) follower_->catch_up();
  }
  /// Gives `unsupported` if the store is read-only.
  void require_writer() const {
    if (options_.read_only) [[unlikely]]
      throw Error(read_only_refusal());
  }
  /// Call within an epoch, for each get.
  void count_get(std::string_view key) {
    if (writing_) advise(detail::count_get(graph_, key));
  }
  /// Passes on what a read has found, unless nothing is compacted in this store.
  void advise(const std::optional<CostlyPath>& path) noexcept {
    if (path && writing_) [[unlikely]]
      compactor_.report(*path);
  }

  /// Holds `close` off, for a call that is too long for an epoch. Gives `closed` if it is too late.
  class [[nodiscard]] Use : Immovable {
   public:
    explicit Use(Engine& engine) : engine_(engine) {
      ++engine.users_;
      if (!engine.closed_) return;
      end();
      engine.require_open();
    }
    ~Use() { end(); }

   private:
    void end() noexcept {
      if (--engine_.users_ == 0) engine_.unused_.notify();
    }

    Engine& engine_;
  };

  static constexpr auto always = [] { return true; };

  /// Applies as one the entries that `for_each_entry(visit(entry))` yields, if
  /// `condition()` holds with the root locked. Returns whether it held.
  template <class Entries, class Condition = decltype(always)>
  bool write(const Entries& for_each_entry, const Condition& condition = always);

  /// The same for one entry, whose hashing is done before the lock is taken.
  template <class Condition = decltype(always)>
  bool write_one(const Entry& entry, const Condition& condition = always) {
    if (is_large(entry)) [[unlikely]] {
      return write([&](const auto& visit) { visit(entry); }, condition);
    }
    const std::uint64_t key_hash = hash_of_key(entry.key);
    writer_.look_ahead(key_hash);
    writer_.look_ahead();
    const Update update(entry, key_hash);
    Write write;
    count(entry, write);
    write.demand.add(entry);
    return upsert(
        write, [&](const auto& visit) { visit(update); }, condition);
  }

 private:
  template <class Updates, class Condition>
  class UpsertHelpers;

  template <class Updates, class Condition>
  bool upsert(const Write& write, const Updates& updates, const Condition& condition);
  static bool is_large(const Entry& entry) {
    return entry.kind == Kind::value && entry.value.size() > max_inline_bytes;
  }
  void count(const Entry& entry, Write& write) {
    write.user_bytes += user_bytes_of(entry);
    if (entry.expires != never) graph_.wall_clock().start();
  }
  /// What a close leaves backed and free.
  [[nodiscard]] std::size_t closed_reserve_bytes() noexcept;
  /// The last change of a close.
  void strip_if_small();
  [[nodiscard]] Status read_only_refusal() const;
  void require_writable();
  Blob make_blob(std::string_view value);
  MemtablePtr make_own_memtable(const Demand& demand);

  Options options_;
  Workers workers_;
  std::atomic<bool> closed_ = false;
  std::unique_ptr<Storage> storage_;
  Space space_;
  Limits limits_;
  Graph graph_;
  Writer writer_;
  Compactor compactor_;
  std::unique_ptr<Follower> follower_;
  std::optional<Timer> timer_;
  bool writing_ = false;
  Mutex close_mutex_{Rank::closing};
  std::atomic<std::size_t> users_ = 0;
  Signal unused_;
};

/// The template's helpers, for one write.
template <class Updates, class Condition>
class Engine::UpsertHelpers {
 public:
  UpsertHelpers(Engine& engine, const Updates& updates, const Condition& condition)
      : engine_(engine), updates_(updates), condition_(condition) {}

  static std::lock_guard<Mutex> lock(Node& root) { return std::lock_guard(root.mutex); }

  /// A write whose condition fails is done, with nothing added.
  bool add_contents(Node& /*root*/, const Write& write) {
    Writer& writer = engine_.writer_;
    writer.require_writable();
    held = condition_();
    if (held && write.demand.records != 0 && !writer.add(write, updates_, renewal, placed))
      return false;
    last = writer.appended();
    tick = writer.take_tick();
    return true;
  }

  void make_room(Node& /*root*/, const Write& write) {
    const Use use(engine_);
    Writer& writer = engine_.writer_;
    if (!writer.needs_renewal(write)) return;
    engine_.compactor_.find_space(
        write.demand, [&](Shortage shortage) { renewal = writer.renew(write, shortage); });
  }

  Renewal renewal;
  std::optional<Placed> placed;
  bool held = false;
  Writer::Tick tick;
  Timestamp last = 0;  ///< The newest write that the outcome depends on.

 private:
  Engine& engine_;
  const Updates& updates_;
  const Condition& condition_;
};

template <class Updates, class Condition>
bool Engine::upsert(const Write& write, const Updates& updates, const Condition& condition) {
  UpsertHelpers<Updates, Condition> helpers(*this, updates, condition);
  multicopy::upsert(helpers, *graph_.root(), write);
  const bool renewed = helpers.renewal.fresh != nullptr;
  if (renewed) helpers.renewal = {};
  if (helpers.placed) writer_.finish(*helpers.placed);

  writer_.await(helpers.last);
  MCKV_TRACE(trace::acknowledged(graph_));
  if (helpers.tick.size_bytes != 0 || renewed) [[unlikely]] {
    // The write is done, so a close that has begun must not fail it.
    std::ignore = guarded([&] {
      const Use use(*this);
      compactor_.pace(helpers.tick, renewed);
    });
  }
  return helpers.held;
}

template <class Entries, class Condition>
bool Engine::write(const Entries& for_each_entry, const Condition& condition) {
  std::optional<Use> use;  // Outlives the write's pages.
  Write write;
  for_each_entry([&](const Entry& entry) {
    count(entry, write);
    writer_.look_ahead(hash_of_key(entry.key));
    if (!is_large(entry)) return write.demand.add(entry);
    if (!use) use.emplace(*this);
    const Blob& blob = write.blobs.emplace_back(make_blob(entry.value));
    write.demand.add({Kind::blob, entry.key, blob.reference, entry.expires});
  });
  const auto updates = [&](const auto& visit) {
    auto blob = write.blobs.begin();
    for_each_entry([&](const Entry& entry) {
      if (is_large(entry)) [[unlikely]]
        return visit(Update({Kind::blob, entry.key, (blob++)->reference, entry.expires}));
      visit(Update(entry));
    });
  };
  if (write.demand.size_bytes > limits_.root_bytes) [[unlikely]] {
    if (!use) use.emplace(*this);
    write.own_memtable = make_own_memtable(write.demand);
    write.digests.reserve(write.demand.records);
    const auto noting_digests = [&](const auto& visit) {
      updates([&](const Update& update) {
        write.digests.push_back(update.digest);
        visit(update);
      });
    };
    append_write(*write.own_memtable, write, noting_digests, 0, 0);
  }
  return upsert(write, updates, condition);
}

}  // namespace mckv::detail
