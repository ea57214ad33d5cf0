#include "support/data.h"

namespace mckv::test {
namespace {

testing::AssertionResult names_limit(const Status& status, std::string_view limit) {
  if (status.code() == Code::invalid_argument &&
      status.message().find(limit) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << status.message();
}

TEST(Limits, TheLongestKeyWorksAndOneMoreByteIsRefused) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.root_bytes = min_root_bytes});
  for (char last = 'a'; last <= 'z'; ++last) {
    ASSERT_OK(db.put(std::string(max_key_bytes - 1, 'k') + last, std::string(65'535, last)));
  }
  ASSERT_OK(db.compact());
  const std::string too_long(max_key_bytes + 1, 'k');
  EXPECT_TRUE(names_limit(db.put(too_long, "v"), "max_key_bytes"));
  EXPECT_TRUE(names_limit(db.erase(too_long), "max_key_bytes"));
  EXPECT_TRUE(names_limit(db.erase_range({"", too_long}), "max_key_bytes"));
  EXPECT_TRUE(names_limit(db.get(too_long).status(), "max_key_bytes"));
  EXPECT_EQ(everything_in(db).size(), 26U);
  EXPECT_EQ(*db.get(too_long.substr(1)), std::string(65'535, 'k'));
}

TEST(Limits, TheLargestValueFitsTheSmallestRootAndIsWrittenOnce) {
  const Scratch scratch;
  const std::string too_large = numbered_value(7, max_value_bytes + 1);
  const std::string_view largest(too_large.data(), max_value_bytes);
  {
    Db db = *Db::open(scratch.path(), {.root_bytes = min_root_bytes});
    EXPECT_TRUE(names_limit(db.put("k", too_large), "max_value_bytes"));
    ASSERT_OK(db.put("k", largest));
    put_numbered(db, 0, 10'000);
    ASSERT_OK(db.compact());
    EXPECT_LT(db.stats().write_amplification, 1.1);
  }
  EXPECT_OK(Db::open(scratch.path())->view("k", [&](std::string_view value) {
    EXPECT_TRUE(value == largest);
  }));
}

TEST(Limits, ABatchMayBeFarLargerThanTheRoot) {
  const Scratch scratch;
  Batch batch;
  for (std::uint64_t number = 0; number < 100'000; ++number) {
    batch.put(numbered_key(number), "");
    if (number % 100 == 99) batch.erase_range({numbered_key(number - 9), numbered_key(number + 1)});
  }
  ASSERT_OK(Db::open(scratch.path(), {.root_bytes = min_root_bytes})->write(batch));
  Db db = *Db::open(scratch.path(), {.root_bytes = min_root_bytes});
  ASSERT_OK(db.flush());
  EXPECT_EQ(everything_in(db).size(), 90'000U);
}

TEST(Limits, ABatchThatPassesOneIsRefusedWhole) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path());
  Batch batch;
  batch.put("fine", "v");
  batch.put(std::string(max_key_bytes + 1, 'k'), "v");
  EXPECT_TRUE(names_limit(db.write(batch), "max_key_bytes"));

  batch.clear();
  const std::string value(max_value_bytes, 'v');
  for (int i = 0; i < 4; ++i) batch.put("k", value);
  EXPECT_TRUE(names_limit(db.write(batch), "max_batch_bytes"));

  Transaction transaction = db.begin();
  transaction.put("fine", "v");
  transaction.erase(std::string(max_key_bytes + 1, 'k'));
  EXPECT_TRUE(names_limit(transaction.commit(), "max_key_bytes"));
  EXPECT_TRUE(everything_in(db).empty());
}

}  // namespace
}  // namespace mckv::test
