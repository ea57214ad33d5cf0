#pragma once

#include <mckv/export.h>

#include <optional>
#include <string>
#include <string_view>

namespace mckv {

/// The keys from `begin` up to but not including `end`, compared as unsigned bytes. A bound that
/// is absent is no bound; a range whose `end` is not after its `begin` is empty. A plain value.
struct MCKV_EXPORT Range {
  std::optional<std::string> begin{};
  std::optional<std::string> end{};

  /// Exactly the keys that start with `prefix`.
  [[nodiscard]] static Range prefix(std::string_view prefix);

  [[nodiscard]] bool contains(std::string_view key) const noexcept {
    return (!begin || *begin <= key) && (!end || key < *end);
  }
  [[nodiscard]] bool empty() const noexcept {
    return end && (begin ? *end <= *begin : end->empty());
  }
  /// The keys that are in both ranges.
  [[nodiscard]] Range intersect(const Range& other) const;

  friend bool operator==(const Range&, const Range&) = default;
};

}  // namespace mckv
