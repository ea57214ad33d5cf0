#pragma once

#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/snapshot.h>
#include <mckv/stats.h>
#include <mckv/status.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

namespace mckv {

/// What `update` calls: it maps a key's value to the next one. For both, `std::nullopt` is absent.
template <class Change>
concept ValueChange =
    std::is_invocable_r_v<std::optional<std::string>, Change&, std::optional<std::string_view>>;

namespace detail {

/// A `ValueChange` of any type, which it does not own.
struct ChangeRef {
  template <class Call>
  static ChangeRef to(Call& callable) noexcept {
    return {&callable,
            [](void* erased, std::optional<std::string_view> value) -> std::optional<std::string> {
              return (*static_cast<Call*>(erased))(value);
            }};
  }

  void* context;
  std::optional<std::string> (*call)(void*, std::optional<std::string_view>);
};

}  // namespace detail

/// A named set of keys, apart from all others in its store. It reads and writes as `Db` does, and
/// batches, transactions and snapshots can span keyspaces. `Db::keyspace` gives one.
///
/// Every member is safe from any thread, and copies are cheap. A handle does not keep the store
/// open. It gives `closed` once the store is closed or the keyspace dropped, even if another of the
/// same name is made.
class MCKV_EXPORT Keyspace : public Reader {
 public:
  /// Empty for the default keyspace, and for a moved-from handle. It lasts as long as the handle.
  [[nodiscard]] const std::string& name() const noexcept;
  /// A handle to the same keyspace whose own writes give `unsupported`. It still reads, and still
  /// names the keyspace in a batch, a transaction or a snapshot.
  Result<Keyspace> read_only() const noexcept;

  // Each is as in `Db`.
  Status put(std::string_view key, std::string_view value) const noexcept;
  Status put(std::string_view key, std::string_view value, Time expires) const noexcept;
  Status erase(std::string_view key) const noexcept;
  Status erase_range(const Range& range) const noexcept;
  Status compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired) const noexcept;
  template <ValueChange Change>
  Status update(std::string_view key, Change&& change) const {
    auto call = [&change](std::optional<std::string_view> value) { return change(value); };
    return update_with(key, detail::ChangeRef::to(call));
  }
  Status compact_range(const Range& range, const Progress& progress = {}) const noexcept;
  Status set_compression(Compression compression) const noexcept;
  Result<Compression> compression() const noexcept;
  Result<Footprint> footprint() const noexcept;

 private:
  friend class Db;
  Keyspace() noexcept = default;

  Status update_with(std::string_view key, detail::ChangeRef change) const;
};

}  // namespace mckv
