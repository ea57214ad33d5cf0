#pragma once

#include <mckv/export.h>
#include <mckv/language.h>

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
  /// For bounds that are views, such as a cursor's key, which braces do not take. They are copied.
  [[nodiscard]] static Range between(std::string_view first, std::string_view limit) {
    return {std::string(first), std::string(limit)};
  }
  [[nodiscard]] static Range from(std::string_view first) { return {std::string(first), {}}; }
  [[nodiscard]] static Range before(std::string_view limit) { return {{}, std::string(limit)}; }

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
