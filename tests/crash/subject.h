// The store under test: how it is opened, and what must hold of it after any crash.
#pragma once

#include <libpmemobj.h>
#include <mckv/db.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <ostream>
#include <vector>

#include "compaction/tuning.h"

namespace mckv::test {

/// What a crash test runs on.
struct Setting {
  enum class Mode { pmem, file, synced_file };

  Mode mode = Mode::pmem;
  Shape shape = Shape::tree;
  bool attached = false;
  /// Small, so that a few writes make a deep graph; and with no threads, so that a seed replays.
  detail::Tuning tuning{
      .workers = detail::Workers::none, .root_bytes = 512, .max_edges = 3, .max_tiers = 2};

  [[nodiscard]] Options options() const {
    return {.sync_writes = mode == Mode::synced_file,
            .medium = mode == Mode::pmem ? Medium::pmem : Medium::file,
            .shape = shape};
  }
  /// Whether a write is promised to survive power loss once it is acknowledged.
  [[nodiscard]] bool promises_each_write() const { return mode != Mode::file; }
  [[nodiscard]] std::string name() const;
  friend void PrintTo(const Setting& setting, std::ostream* out) { *out << setting.name(); }
};

/// Each mode with each shape.
std::vector<Setting> directory_settings();

/// A store that is open under a root directory. What fails throws.
class Subject {
 public:
  /// Where under the root it is. The first directory is there to be made along with the second.
  static constexpr const char* directory = "parent/store";
  /// Where an attached one is. Its anchor is the pool's root object.
  static constexpr const char* pool_name = "application.pool";
  static void create_pool(const std::filesystem::path& root);

  Subject(const std::filesystem::path& root, const Setting& setting);

  Db& db() { return *db_; }
  /// Erases everything and compacts. Throws if anything but the catalog is then left, or if the
  /// store `gives_back` space and its files keep more than its reserve.
  void require_no_leak(bool gives_back);

 private:
  std::filesystem::path root_;
  std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> pool_{nullptr, pmemobj_close};
  std::optional<Db> db_;
};

/// Takes all but `left_bytes` of the first region for as long as the result lives, without writing
/// to it, so that a few writes make the store grow.
std::shared_ptr<const void> crowd(Db& db, std::size_t left_bytes);

/// Throws unless `check` finds the store in `directory` sound. Returns false if there is none.
bool require_sound(const std::filesystem::path& directory);

/// Throws unless what is under `root` passes `check`, opens, satisfies `judge` and has no leak. It
/// is then of no more use. Punching holes and filling them again is most of the cost of that, so
/// it is allowed, and checked, only if the store `gives_back` space.
void examine(const std::filesystem::path& root, const Setting& setting,
             const std::function<void(Db&)>& judge, bool gives_back = true);

/// While one lives no file can be longer than the least pool, so that a store grows early.
class [[nodiscard]] SmallPools {
 public:
  SmallPools();
  SmallPools(const SmallPools&) = delete;
  SmallPools& operator=(const SmallPools&) = delete;
  ~SmallPools();

 private:
  std::uint64_t previous_bytes_;
};

}  // namespace mckv::test
