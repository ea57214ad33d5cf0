#include <mckv/key.h>

#include <cmath>
#include <random>

#include "support/data.h"

namespace mckv::test {
namespace {

using namespace std::string_literals;

class PackedKeys : public testing::Test {
 protected:
  /// Few enough values in each part that equal parts, and so the later ones, are often compared.
  using Parts = std::tuple<std::string, std::int64_t, double, std::string>;

  static std::string hex(std::string_view bytes) {
    std::string text;
    for (const char byte : bytes) {
      const auto bits = static_cast<unsigned char>(byte);
      text += {"0123456789abcdef"[bits >> 4], "0123456789abcdef"[bits & 15]};
    }
    return text;
  }

  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[random_() % choices.size()];
  }
  std::string any_text() {
    std::string text(random_() % 3, '\0');
    for (char& byte : text) byte = one_of({'\0', '\1', '\2', 'a', '\xfe', '\xff'});
    return text;
  }
  /// Around each change of length, and anywhere between.
  std::int64_t any_integer() {
    const std::uint64_t bits = random_() % 2 == 0
                                   ? (std::uint64_t{1} << random_() % 64) - random_() % 2
                                   : random_() >> random_() % 64;
    return static_cast<std::int64_t>(random_() % 2 == 0 ? bits : 0 - bits);
  }
  double any_real() {
    using Limits = std::numeric_limits<double>;
    const auto real = one_of({0.0, Limits::denorm_min(), 1.0, Limits::max(), Limits::infinity(),
                              std::ldexp(static_cast<double>(any_integer()), one_of({-900, 0}))});
    return random_() % 2 == 0 ? real : -real;
  }
  Parts any_parts() { return {any_text(), any_integer(), any_real(), any_text()}; }
  /// One that shares some of the first parts of `parts`.
  Parts near(const Parts& parts) {
    Parts other = any_parts();
    const std::uint64_t shared = random_() % 4;
    if (shared > 0) std::get<0>(other) = std::get<0>(parts);
    if (shared > 1) std::get<1>(other) = std::get<1>(parts);
    if (shared > 2) std::get<2>(other) = std::get<2>(parts);
    return other;
  }

  static constexpr int rounds = 20'000;
  std::mt19937_64 random_{1};
};

TEST_F(PackedKeys, KeepTheirBytesForEver) {
  EXPECT_EQ(hex(pack()), "");
  EXPECT_EQ(hex(pack(0, 1, 255, 256)), "18190119ff1a0100");
  EXPECT_EQ(hex(pack(-1, -255, -256)), "17fe170016feff");
  EXPECT_EQ(hex(pack(std::numeric_limits<std::int64_t>::min())), "107fffffffffffffff");
  EXPECT_EQ(hex(pack(std::numeric_limits<std::uint64_t>::max())), "20ffffffffffffffff");
  EXPECT_EQ(hex(pack(1.5)), "28bff8000000000000");
  EXPECT_EQ(hex(pack(-1.5)), "284007ffffffffffff");
  EXPECT_EQ(hex(pack(-0.0)), "288000000000000000");
  EXPECT_EQ(hex(pack(-std::nan("7"))), "28fff8000000000000");
  EXPECT_EQ(hex(pack("", "a\0\1\2\xff"s)), "2f002f610101010202ff00");
  EXPECT_EQ(hex(pack(std::chrono::sys_seconds(std::chrono::seconds(1)))), "1c3b9aca00");
  EXPECT_EQ(hex(pack(descending(1), descending("a"), 1)), "e6fed09eff1901");
  EXPECT_EQ(hex(pack("user", 42)), "2f7573657200192a");
}

TEST_F(PackedKeys, SortAsTheirPartsDoInEitherDirection) {
  for (int round = 0; round < rounds; ++round) {
    const Parts x = any_parts();
    const Parts y = near(x);
    const auto& [x0, x1, x2, x3] = x;
    const auto& [y0, y1, y2, y3] = y;
    ASSERT_TRUE((pack(x0, x1, x2, x3) <=> pack(y0, y1, y2, y3)) == (x <=> y)) << round;
    ASSERT_TRUE((pack(descending(x0), x1, descending(x2), x3) <=>
                 pack(descending(y0), y1, descending(y2), y3)) ==
                (std::tie(y0, x1, y2, x3) <=> std::tie(x0, y1, x2, y3)))
        << round;
    ASSERT_TRUE((pack(x0, descending(x1), x2, descending(x3)) <=>
                 pack(y0, descending(y1), y2, descending(y3))) ==
                (std::tie(x0, y1, x2, y3) <=> std::tie(y0, x1, y2, x3)))
        << round;
  }
}

TEST_F(PackedKeys, APrefixHoldsExactlyThoseThatBeginWithItsParts) {
  for (int round = 0; round < rounds; ++round) {
    const Parts x = any_parts();
    const auto& [x0, x1, x2, x3] = x;
    const auto [y0, y1, y2, y3] = near(x);
    const std::string up = pack(y0, y1, y2, y3);
    const std::string down = pack(descending(y0), descending(y1), y2);
    ASSERT_EQ(Range::prefix(pack(x0)).contains(up), x0 == y0) << round;
    ASSERT_EQ(Range::prefix(pack(x0, x1)).contains(up), x0 == y0 && x1 == y1) << round;
    ASSERT_EQ(Range::prefix(pack(descending(x0))).contains(down), x0 == y0) << round;
    ASSERT_EQ(Range::prefix(pack(descending(x0), descending(x1))).contains(down),
              x0 == y0 && x1 == y1)
        << round;
  }
}

TEST_F(PackedKeys, UnpackToWhatWasPacked) {
  for (int round = 0; round < rounds; ++round) {
    const Parts x = any_parts();
    const auto& [x0, x1, x2, x3] = x;
    for (const std::string& key :
         {pack(x0, x1, x2, x3), pack(descending(x0), descending(x1), descending(x2), x3)}) {
      ASSERT_EQ((*unpack<std::string, std::int64_t, double, std::string>(key)), x);
    }
  }
  const auto now = std::chrono::system_clock::now();
  const std::vector bytes{std::byte{0}, std::byte{0xff}};
  const std::tuple others{descending(now), Shape::list, true, 0.1F, bytes};
  EXPECT_TRUE((*unpack<Descending<Time>, Shape, bool, float, std::vector<std::byte>>(
                  pack(descending(now), Shape::list, true, 0.1F, bytes))) == others);
  EXPECT_TRUE(std::isnan(std::get<0>(*unpack<float>(pack(std::nan(""))))));
}

TEST_F(PackedKeys, DependOnAValueAndNotOnItsType) {
  for (int round = 0; round < rounds; ++round) {
    const std::int64_t x = any_integer();
    const auto y = static_cast<std::uint64_t>(any_integer());
    ASSERT_EQ(pack(x) < pack(y), std::cmp_less(x, y));
    const auto small = static_cast<std::int8_t>(x);
    ASSERT_EQ(pack(small), pack(std::int64_t{small}));
    ASSERT_EQ(unpack<std::int16_t>(pack(x)).ok(), std::in_range<std::int16_t>(x));
    ASSERT_EQ(unpack<std::uint32_t>(pack(x)).ok(), std::in_range<std::uint32_t>(x));
    ASSERT_EQ(unpack<std::int64_t>(pack(y)).ok(), std::in_range<std::int64_t>(y));
  }
  EXPECT_EQ(pack(0.5F), pack(0.5));
  EXPECT_LT(pack(std::numeric_limits<double>::infinity()), pack(std::nanf("")));
  EXPECT_EQ(pack("ab"), pack(std::array<unsigned char, 2>{'a', 'b'}));
}

TEST_F(PackedKeys, BadBytesGiveAnErrorThatNamesThePart) {
  const auto error = [](const auto& result) {
    EXPECT_CODE(result, invalid_argument);
    return result.status().message();
  };
  EXPECT_EQ(error(unpack<int, int>(pack(1))), "part 2 of the key is missing");
  EXPECT_EQ(error(unpack<int>(pack(1, 2))), "the key goes on after 1 part(s)");
  EXPECT_EQ(error(unpack<int, int>(pack(1, "a"))), "part 2 of the key is not an integer");
  EXPECT_EQ(error(unpack<std::string>("plain")), "part 1 of the key is not text");
  EXPECT_EQ(error(unpack<std::string>("/a")), "part 1 of the key is cut short");
  EXPECT_EQ(error(unpack<int>("\x19\0"s)), "part 1 of the key is not as pack writes it");
  EXPECT_EQ(error(unpack<Descending<int>>(pack(1))), "part 1 of the key is not descending");
  EXPECT_CODE(unpack<float>(pack(0.1)), invalid_argument);
  EXPECT_CODE(unpack<float>(pack(1e300)), invalid_argument);
  EXPECT_CODE(unpack<bool>(pack(2)), invalid_argument);
  EXPECT_CODE(unpack<std::chrono::sys_seconds>(pack(1)), invalid_argument);
}

TEST_F(PackedKeys, DamagedOnesAreRefusedOrAreTheKeyOfWhatTheyGive) {
  int accepted = 0;
  for (int round = 0; round < rounds; ++round) {
    const auto [x0, x1, x2, x3] = any_parts();
    std::string key = pack(x0, x1, x2, x3);
    const auto read = unpack<std::string, std::int64_t, double, std::string>;
    ASSERT_FALSE(read(key.substr(0, random_() % key.size())).ok());
    key[random_() % key.size()] = one_of({'\0', '\1', '\3', '\x17', '\x19', '\x7f', '\xff'});
    const auto parts = read(key);
    if (!parts.ok()) continue;
    ++accepted;
    ASSERT_EQ(hex(std::apply([](const auto&... part) { return pack(part...); }, *parts)), hex(key));
  }
  EXPECT_GT(accepted, 0);
  EXPECT_LT(accepted, rounds);
}

TEST(PlainValues, ARangeIsMadeFromViewsAndIsStillAnAggregate) {
  static_assert(std::is_aggregate_v<Range>);
  static_assert(std::is_same_v<decltype(Range::begin), std::optional<std::string>>);
  const std::string_view letters = "abc";
  EXPECT_EQ(Range::between(letters.substr(0, 1), letters.substr(1)), (Range{"a", "bc"}));
  EXPECT_EQ(Range::from(letters), Range{.begin = "abc"});
  EXPECT_EQ(Range::before(letters), Range{.end = "abc"});
  EXPECT_TRUE(Range::before({}).empty());
}

TEST(PlainValues, AFailedResultThrowsItsMessage) {
  const Result<int> failed = Status(Code::busy, "the cause");
  try {
    ADD_FAILURE() << *failed;
  } catch (const std::logic_error& error) {
    EXPECT_STREQ(error.what(), "mckv: no value: the cause");
  }
}

}  // namespace
}  // namespace mckv::test
