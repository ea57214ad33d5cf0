// Listing keys, whatever the size of their values.
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

/// The first release has no cursor that leaves the values unread.
Cursor cursor_for_keys(const auto& reader) {
  if constexpr (requires { reader.keys(); }) {
    return reader.keys();
  } else {
    return reader.cursor();
  }
}

/// Microseconds for each key: of the first listing, and of later ones.
std::vector<double> listing_costs(const Setting& setting, std::size_t value_bytes) {
  const std::uint32_t keys = setting.scaled(200);
  Subject store(setting, value_bytes);
  store.load(keys);
  const auto list = [&](std::uint32_t /*turn*/) {
    Cursor cursor = cursor_for_keys(store.db());
    cursor.seek_first();
    for (Slot slot = 0; slot < keys; ++slot, cursor.next()) store.check_key(cursor, slot);
    if (cursor.valid()) throw WrongAnswer("a listing went past the last key");
  };
  std::vector<double> costs{mean_microseconds(0, 1, list) / keys,
                            steady_microseconds(setting, list) / keys};
  store.check_get(store.db(), keys - 1);
  return costs;
}

Readings list_keys(const Setting& setting) {
  const std::vector<double> small = listing_costs(setting, usual_value_bytes);
  return paired(listing_costs(setting, 1 << 20), small);
}

}  // namespace

std::vector<Cliff> listing_cliffs() {
  // The costs should be the same, and the limit leaves room for noise.
  return {{"list_keys",
           list_keys,
           {{"key, first listing", "small values", "us"},
            {"key", "small values", "us", Goal{Bound::at_most, 1.5}}}}};
}

}  // namespace mckv::bench
