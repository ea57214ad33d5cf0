#include <atomic>

#include "support/data.h"

namespace mckv::test {
namespace {

class Update : public testing::Test {
 protected:
  static std::string incremented(std::optional<std::string_view> count) {
    return std::to_string(std::stoi(std::string(count.value_or("0"))) + 1);
  }

  Scratch scratch_;
  Db db_ = *Db::open(scratch_ / "store");
};

TEST_F(Update, AddsChangesAndErases) {
  ASSERT_OK(db_.update("k", incremented));
  ASSERT_OK(db_.update("k", incremented));
  EXPECT_EQ(*db_.get("k"), "2");
  ASSERT_OK(db_.update("k", [](auto) { return std::string(200'000, 'v'); }));
  ASSERT_OK(db_.update("k", [](auto large) { return std::to_string(large->size()); }));
  EXPECT_EQ(*db_.get("k"), "200000");
  ASSERT_OK(db_.update("k", [](auto) { return std::nullopt; }));
  EXPECT_CODE(db_.get("k"), not_found);
  EXPECT_CODE(db_.update(std::string(max_key_bytes + 1, 'k'), incremented), invalid_argument);
}

TEST_F(Update, WhatTheChangeThrowsPassesThroughAndNothingIsWritten) {
  ASSERT_OK(db_.put("k", "not a number"));
  EXPECT_THROW(std::ignore = db_.update("k", incremented), std::invalid_argument);
  EXPECT_EQ(*db_.get("k"), "not a number");
}

TEST_F(Update, TheChangeMayWriteItsKeyWaitForOthersThatDoOrCloseTheStore) {
  int calls = 0;
  ASSERT_OK(db_.update("k", [&](auto count) {
    const auto interfere = [&] { EXPECT_OK(db_.update("k", incremented)); };
    if (++calls <= 10) calls % 2 == 0 ? interfere() : std::thread(interfere).join();
    return incremented(count);
  }));
  EXPECT_EQ(*db_.get("k"), "11");
  EXPECT_CODE(db_.update("k", [&](auto) { return db_.close().message(); }), closed);
}

TEST_F(Update, NoneIsLostAmongThreads) {
  const Keyspace counters = *db_.keyspace("counters");
  std::vector<std::jthread> threads;
  for (int thread = 0; thread < 6; ++thread) {
    threads.emplace_back([&] {
      for (int i = 0; i < 2000; ++i) ASSERT_OK(counters.update("k", incremented));
    });
  }
  threads.clear();
  EXPECT_EQ(*counters.get("k"), "12000");
}

TEST_F(Update, ASlowChangeIsNotStarvedByAnyKindOfWriter) {
  const std::vector<std::function<Status(const std::string&)>> writers = {
      [&](const std::string& value) { return db_.put("k", value); },
      [&](const std::string& value) { return db_.update("k", [&](auto) { return value; }); },
      [&](const std::string& value) {
        Batch batch;
        batch.put("k", value);
        return db_.write(batch);
      }};
  for (const auto& write : writers) {
    std::atomic<std::uint64_t> writes = 0;
    const std::jthread rival([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) ASSERT_OK(write(std::to_string(++writes)));
    });
    ASSERT_TRUE(eventually([&] { return writes > 1; }));
    // Without turns it would go on until the change gives up, and stops being slow.
    constexpr int most_calls = 200;
    int calls = 0;
    ASSERT_OK(db_.update("k", [&](auto) {
      if (++calls < most_calls) std::this_thread::sleep_for(std::chrono::milliseconds(10));
      return "slow";
    }));
    EXPECT_LT(calls, most_calls);
  }
}

}  // namespace
}  // namespace mckv::test
