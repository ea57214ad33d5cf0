#include <future>

#include "image.h"

namespace mckv::test {
namespace {

using namespace std::chrono_literals;

class Feeds : public testing::Test {
 protected:
  /// Each as "keyspace/key=value", "keyspace/key-" or "keyspace/begin..end".
  static std::vector<std::string> lines_of(const Changes& changes) {
    std::vector<std::string> lines;
    EXPECT_OK(changes.for_each([&](const BatchEntry& entry) {
      const std::array ends{"=" + std::string(entry.value), std::string("-"),
                            ".." + std::string(entry.end.value_or(""))};
      lines.push_back(std::string(entry.keyspace) + "/" + std::string(entry.key) +
                      ends.at(static_cast<std::size_t>(entry.kind)));
    }));
    return lines;
  }
  std::vector<std::string> take() {
    const Changes changes = feed_.poll().value();
    std::vector<std::string> lines = lines_of(changes);
    EXPECT_OK(feed_.acknowledge(changes));
    return lines;
  }
  void reopen(const Options& options = {}) {
    ASSERT_OK(db_.close());
    db_ = *Db::open(scratch_ / "store", options);
    feed_ = *db_.feed("f");
  }

  using Lines = std::vector<std::string>;
  Scratch scratch_;
  Db db_ = *Db::open(scratch_ / "store");
  Feed feed_ = *db_.feed("f");
};

TEST_F(Feeds, AKeyComesOnceAndAnEraseOutlivesCompactionAndARestart) {
  for (const char* key : {"a", "b", "c", "d"}) ASSERT_OK(db_.put(key, "1"));
  EXPECT_TRUE(feed_.poll()->has_everything());
  EXPECT_EQ(take().size(), 4);
  EXPECT_TRUE(feed_.poll()->empty());
  for (const char* value : {"2", "3"}) ASSERT_OK(db_.put("a", value));
  ASSERT_OK(db_.erase("b"));
  ASSERT_OK(db_.erase_range({"c", "e"}));
  ASSERT_OK(db_.put("d", "4"));
  ASSERT_OK(db_.compact());
  reopen();
  EXPECT_FALSE(feed_.poll()->has_everything());
  EXPECT_EQ(take(), (Lines{"/c..e", "/a=3", "/b-", "/d=4"}));
  EXPECT_EQ(take(), Lines());
}

TEST_F(Feeds, ADroppedKeyspaceComesAsOneRangeBeforeTheKeysOfANewOne) {
  ASSERT_OK(db_.keyspace("users")->put("old", "1"));
  EXPECT_EQ(take(), Lines{"users/old=1"});
  ASSERT_OK(db_.drop_keyspace("users"));
  ASSERT_OK(db_.keyspace("users")->put("new", "2"));
  ASSERT_OK(db_.compact());
  EXPECT_EQ(take(), (Lines{"users/..", "users/new=2"}));
}

TEST_F(Feeds, AWaitingPollEndsAtAWriteOrACloseButNotAtAnotherFeedsAcknowledgement) {
  ASSERT_OK(db_.put("k", "1"));
  take();
  auto polled = std::async(std::launch::async, [&] { return feed_.poll(1h); });
  Feed other = *db_.feed("other");
  ASSERT_OK(other.acknowledge(*other.poll()));
  EXPECT_EQ(polled.wait_for(50ms), std::future_status::timeout);
  ASSERT_OK(db_.put("k", "2"));
  EXPECT_EQ(lines_of(*polled.get()), Lines{"/k=2"});
  take();
  polled =
      std::async(std::launch::async, [&] { return feed_.poll(std::chrono::milliseconds::max()); });
  EXPECT_EQ(polled.wait_for(50ms), std::future_status::timeout);
  ASSERT_OK(db_.close());
  EXPECT_CODE(polled.get(), closed);
}

TEST_F(Feeds, AFollowerPollsAndPassesButStoresNothing) {
  Db follower = *Db::follow(scratch_ / "store");
  EXPECT_CODE(follower.feed("absent"), not_found);
  EXPECT_CODE(follower.drop_feed("f"), unsupported);
  Feed followed = *follower.feed("f");
  for (const std::string key : {"1", "2"}) {
    ASSERT_OK(db_.put(key, ""));
    const Changes changes = *followed.poll(1h);
    EXPECT_EQ(lines_of(changes), Lines{"/" + key + "="});
    EXPECT_CODE(followed.acknowledge(changes), unsupported);
    ASSERT_OK(followed.pass(changes));
  }
  EXPECT_EQ(take().size(), 2);
}

TEST_F(Feeds, MisuseIsRefused) {
  ASSERT_OK(db_.put("k", "v"));
  const Changes first = *feed_.poll();
  EXPECT_CODE(db_.feed("other")->acknowledge(first), invalid_argument);
  EXPECT_CODE(db_.feed(std::string(max_key_bytes + 1, 'n')), invalid_argument);
  EXPECT_OK(db_.feed(std::string(max_key_bytes, 'n')));
  EXPECT_THROW(
      std::ignore = first.for_each([](const BatchEntry&) { throw std::range_error("mine"); }),
      std::range_error);
  ASSERT_OK(db_.erase("k"));
  take();
  ASSERT_OK(feed_.acknowledge(first));  // It does not move back.
  EXPECT_TRUE(feed_.poll()->empty());
  ASSERT_OK(db_.flush());
  EXPECT_CODE(first.for_each([](const BatchEntry&) {}), closed);
  ASSERT_OK(db_.drop_feed("f"));
  EXPECT_CODE(db_.drop_feed("f"), not_found);
  ASSERT_OK(db_.feed("f"));
  EXPECT_CODE(feed_.poll(), closed);
  EXPECT_CODE(feed_.acknowledge(first), closed);
  EXPECT_EQ(db_.feeds()->size(), 3);
}

TEST_F(Feeds, TombstonesGoOnceTheyAreAcknowledgedOrTheirFeedIsDropped) {
  const auto used_after_compaction = [&] {
    EXPECT_OK(db_.compact());
    return db_.stats().used_bytes;
  };
  for (const bool drops : {false, true}) {
    for (std::uint64_t key = 0; key < 20'000; ++key)
      ASSERT_OK(db_.erase(scattered_key(key) + std::string(200, 'k')));
    const std::uint64_t kept_bytes = used_after_compaction();
    EXPECT_EQ(feed_.lag()->erases, 20'000);
    EXPECT_GT(feed_.lag()->held_bytes, 4'000'000);
    EXPECT_FALSE(drops ? !db_.drop_feed("f").ok() : take().empty());
    EXPECT_LT(used_after_compaction() + mebibyte, kept_bytes);
    EXPECT_TRUE(check(scratch_ / "store")->ok());
  }
}

TEST_F(Feeds, OneCanBeDroppedInAFullStore) {
  ASSERT_OK(db_.feed("other"));
  reopen({.max_bytes = min_max_bytes});
  for (const std::size_t value_bytes : {50'000U, 100U}) {
    for (std::uint64_t key = value_bytes * 100;
         db_.put(numbered_key(key), std::string(value_bytes, 'v')).ok();)
      ++key;
  }
  EXPECT_FALSE(feed_.poll()->empty());
  EXPECT_OK(db_.drop_feed("f"));
  EXPECT_OK(db_.drop_feed("other"));
}

TEST_F(Feeds, AConsumerKeepsUpWithWritersAndCompaction) {
  reopen({.root_bytes = min_root_bytes});
  Backups backups = *Backups::open(scratch_ / "backups");
  std::atomic<bool> is_done = false;
  std::jthread writer([&] {
    for (std::uint64_t turn = 0; turn < 60'000; ++turn) {
      const std::string key = scattered_key(turn * turn % 5003);
      EXPECT_OK(turn % 3 == 0 ? db_.erase(key) : db_.put(key, numbered_value(turn)));
    }
    is_done = true;
  });
  Image copy;
  std::uint64_t id = 0;
  for (bool was_done = false; !was_done;) {
    was_done = is_done;
    const Changes changes = *feed_.poll(1ms);
    id = backups.add(db_).value().id;
    ASSERT_OK(changes.for_each([&](const BatchEntry& entry) { apply_to(copy, entry); }));
    ASSERT_EQ(copy.size(), everything_in(changes.snapshot()).size());
    ASSERT_OK(feed_.acknowledge(changes));
  }
  EXPECT_TRUE(copy == image_of(db_));
  ASSERT_OK(backups.restore(id, scratch_ / "restored"));
  EXPECT_TRUE(copy == image_of(*Db::open(scratch_ / "restored")));
}

}  // namespace
}  // namespace mckv::test
