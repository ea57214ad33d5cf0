#include <mckv/range.h>

namespace mckv {

Range Range::prefix(std::string_view prefix) {
  Range range{std::string(prefix), std::nullopt};
  // The end is the prefix plus one. A prefix of only 0xff bytes has none.
  if (const auto last = prefix.find_last_not_of('\xff'); last != std::string_view::npos) {
    std::string& end = range.end.emplace(prefix.substr(0, last + 1));
    end.back() = static_cast<char>(static_cast<unsigned char>(end.back()) + 1);
  }
  return range;
}

Range Range::intersect(const Range& other) const {
  const bool own_begin = !other.begin || (begin && *begin > *other.begin);
  const bool own_end = !other.end || (end && *end < *other.end);
  return {own_begin ? begin : other.begin, own_end ? end : other.end};
}

}  // namespace mckv
