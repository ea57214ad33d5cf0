#pragma once

#include <mckv/range.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <random>
#include <string>
#include <vector>

namespace mckv::test {

/// Keys, values and ranges from a seed. Keys are few, so that they collide, and awkward: empty,
/// holding NUL or 0xff, prefixes of each other, or alike for a long way.
class Inputs {
 public:
  explicit Inputs(std::uint64_t seed) : random_(seed), key_count_(std::size_t{40} << below(6)) {}

  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool one_in(std::size_t count) { return below(count) == 0; }

  std::string key() { return key_numbered(below(key_count_)); }

  /// All that `key` can give, in order.
  [[nodiscard]] std::vector<std::string> all_keys() const {
    std::vector<std::string> keys(key_count_);
    for (std::size_t number = 0; number < key_count_; ++number) keys[number] = key_numbered(number);
    std::ranges::sort(keys);
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
    return keys;
  }

  /// Each is distinct, but for the empty one. A few are too long for a record.
  std::string value() {
    if (one_in(20)) return {};
    std::string value = std::to_string(++values_);
    const std::size_t padding = one_in(300)  ? 65'520 + below(9000)
                                : one_in(30) ? below(3000)
                                             : below(40);
    return value.append(padding, static_cast<char>(values_));
  }

  /// Mostly narrow, sometimes unbounded, and sometimes empty.
  Range range() {
    if (!one_in(4)) return Range::prefix(key());
    Range range{key(), key()};
    if (one_in(4)) range.begin.reset();
    if (one_in(4)) range.end.reset();
    return range;
  }

 private:
  static std::string key_numbered(std::size_t number) {
    static const std::array<std::string, 4> prefixes = {"", "k", std::string(9, '\xff'),
                                                        std::string(70, 'p')};
    static constexpr std::array digits = {'\0', '\x01', 'a', '\x80', '\xff'};
    std::string key = prefixes[number % prefixes.size()];
    for (number /= prefixes.size(); number != 0; number = (number - 1) / digits.size()) {
      key += digits[(number - 1) % digits.size()];
    }
    return key;
  }

  std::mt19937_64 random_;
  std::size_t key_count_;
  std::uint64_t values_ = 0;
};

}  // namespace mckv::test
