// The two ways in which a cursor avoids `malloc`.
#include <gtest/gtest.h>

#include <memory>
#include <thread>
#include <vector>

#include "base/arena.h"
#include "base/recycled.h"

namespace mckv::detail {
namespace {

class Witness : Immovable {
 public:
  Witness(std::vector<int>& ended, int number) : ended_(ended), number_(number) {
    if (number < 0) throw std::bad_alloc();
  }
  ~Witness() { ended_.push_back(number_); }

 private:
  std::vector<int>& ended_;
  int number_;
};

TEST(Arena, EndsItsObjectsNewestFirstWhereverTheyLie) {
  std::vector<int> ended;
  Arena<100> arena;
  const auto is_inside = [&](const void* object) {
    return std::less<const void*>()(&arena, object) && std::less<const void*>()(object, &arena + 1);
  };
  for (int round = 0; round < 2; ++round, ended.clear()) {
    EXPECT_TRUE(is_inside(&arena.make<Witness>(ended, 0)));
    EXPECT_THROW(arena.make<Witness>(ended, -1), std::bad_alloc);
    for (int number = 1; number < 4; ++number) arena.make<Witness>(ended, number);
    EXPECT_THROW(arena.make<Witness>(ended, -1), std::bad_alloc);
    EXPECT_FALSE(is_inside(&arena.make<Witness>(ended, 4)));
    EXPECT_TRUE(ended.empty());
    arena.clear();
    EXPECT_EQ(ended, (std::vector{4, 3, 2, 1, 0}));
  }
}

struct Large final : Recycled<Large> {
  std::array<char, 30'000> bytes{};
};

// The leak checker sees whether the thread kept any.
TEST(Recycled, AThreadKeepsOneUntilItEnds) {
  std::jthread([] {
    static thread_local std::unique_ptr<Large> outlives_the_spare;
    outlives_the_spare = std::make_unique<Large>();
    auto first = std::make_unique<Large>();
    auto second = std::make_unique<Large>();
    const void* const kept = first.get();
    first.reset();
    second.reset();
    first = std::make_unique<Large>();
    second = std::make_unique<Large>();
    EXPECT_EQ(first.get(), kept);
    EXPECT_NE(second.get(), kept);
  }).join();
}

}  // namespace
}  // namespace mckv::detail
