// Seeded writes, range erases, dropped keyspaces, expiry, compaction, kills, reopens and old copies
// put back. A feed's copy must stay equal to the store, and every backup restore as it was taken.
#include <random>

#include "db/testing.h"
#include "image.h"
#include "support/child.h"
#include "support/clock.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

class Story {
 public:
  explicit Story(std::uint64_t seed) : random_(seed) { open(); }

  void step() {
    const std::uint64_t choice = below(100);
    if (choice < 45) return write_some();
    if (choice < 60) return merge_some();
    if (choice < 72) return consume();
    if (choice < 88) return back_up();
    if (choice < 91) return SetClock::set(now_ += std::chrono::seconds(below(100)));
    if (choice < 94) return open();
    if (choice < 96) return be_killed();
    if (choice < 98) return saved_ ? put_back() : save();
    const std::size_t count = 1 + below(4);
    ASSERT_OK(backups_.keep_last(count));
    while (taken_.size() > count) taken_.erase(taken_.begin());
  }

  void finish() {
    consume();
    ASSERT_OK(backups_.verify());
    ASSERT_EQ(backups_.list()->size(), taken_.size());
    for (const auto& [id, taken] : taken_) expect_restored(id);
  }

  /// How many backups were made in part by timestamps, though there had been merges.
  int quick_backups = 0;

 private:
  struct Taken {
    Image image;
    std::vector<std::string> keyspaces;
    Compression compression;
  };

  std::uint64_t below(std::uint64_t limit) { return random_() % limit; }

  void open() {
    db_.reset();
    db_ = detail::open_tuned(
              scratch_ / "store", {.shape = shape_},
              {.workers = detail::Workers::none, .root_bytes = root_bytes_, .max_edges = 4})
              .value();
  }

  void write_some() {
    static constexpr std::array names{"", "", "", "a", "b"};
    const std::string name = names.at(below(names.size()));
    if (below(40) == 0 && !name.empty()) {
      std::ignore = db_->drop_keyspace(name);
      return;
    }
    const Keyspace in = db_->keyspace(name).value();
    if (below(40) == 0) {
      ASSERT_OK(in.set_compression(static_cast<Compression>(below(2))));
    }
    // Most are close together, so that merges leave long stretches as they are.
    const std::uint64_t first = below(3000);
    const std::uint64_t width = below(3) == 0 ? 3000 : 30;
    const bool is_fill = below(6) == 0;
    for (std::uint64_t left = is_fill ? 400 : 1 + below(20); left != 0; --left) {
      const std::uint64_t number = is_fill ? first + left : first + below(width);
      const std::string key = numbered_key(number);
      const std::uint64_t kind = is_fill ? 99 : below(100);
      const std::string value = numbered_value(random_(), below(1000) == 0 ? 70'000 : below(100));
      if (kind < 30) {
        ASSERT_OK(in.erase(key));
      } else if (kind < 32) {
        ASSERT_OK(in.erase_range(below(20) == 0 ? Range::from(key)
                                                : Range{key, numbered_key(number + below(100))}));
      } else {
        ASSERT_OK(
            in.put(key, value, kind < 40 ? now_ + std::chrono::seconds(below(200)) : Time::max()));
      }
    }
  }

  void merge_some() {
    has_merged_ = true;
    const std::string key = numbered_key(below(3000));
    ASSERT_OK(below(8) == 0   ? db_->compact()
              : below(2) == 0 ? db_->compact_range(Range::prefix(key))
                              : db_->flush());
    for (std::uint64_t left = below(5); left != 0; --left) detail::run_one_stint(*db_);
  }

  void consume() {
    if (!has_feed_) return;
    Feed feed = db_->feed("copy").value();
    const Image expected = image_of(*db_);
    const Changes changes = feed.poll().value();
    const bool dies = below(4) == 0;
    // Nothing that happens meanwhile is part of them.
    if (below(2) == 0) write_some();
    if (below(3) == 0) merge_some();
    std::uint64_t count = 0;
    const std::uint64_t most = dies ? below(50) : UINT64_MAX;
    ASSERT_OK(changes.for_each([&](const BatchEntry& entry) {
      if (count++ < most) apply_to(copy_, entry);
    }));
    ASSERT_EQ(changes.empty(), count == 0);
    if (dies) return;
    ASSERT_TRUE(unexpired(copy_) == expected) << "the feed's copy differs";
    ASSERT_OK(feed.acknowledge(changes));
  }

  void back_up() {
    const Result<BackupInfo> info =
        below(3) == 0 ? backups_.add(Db::follow(scratch_ / "store").value()) : backups_.add(*db_);
    ASSERT_OK(info);
    const Taken& taken =
        taken_[info->id] = {image_of(*db_), db_->keyspaces().value(), db_->compression().value()};
    ASSERT_GE(info->keys, taken.image.size());
    ASSERT_TRUE(!info->read_all || info->keys == taken.image.size());
    quick_backups += std::exchange(has_merged_, false) && !info->read_all;
    expect_restored(info->id);
  }

  void expect_restored(std::uint64_t id) {
    const fs::path directory = scratch_ / "restored";
    fs::remove_all(directory);
    ASSERT_OK(backups_.restore(id, directory));
    const Db restored = Db::open(directory, {.read_only = true}).value();
    const Taken& taken = taken_.at(id);
    ASSERT_TRUE(image_of(restored) == unexpired(taken.image)) << "backup " << id << " differs";
    ASSERT_EQ(*restored.keyspaces(), taken.keyspaces);
    ASSERT_EQ(*restored.compression(), taken.compression);
    ASSERT_TRUE(restored.feeds()->empty());
  }

  void be_killed() {
    db_.reset();
    Child child([&] {
      for (open();; merge_some()) write_some();
    });
    std::this_thread::sleep_for(std::chrono::microseconds(below(8000)));
    ASSERT_TRUE(child.kill());
    open();
  }

  void save() {
    fs::copy(scratch_ / "store", scratch_ / "saved");
    saved_ = copy_;
  }

  /// The timestamps since then come a second time, and for other writes.
  void put_back() {
    db_.reset();
    fs::remove_all(scratch_ / "store");
    fs::rename(scratch_ / "saved", scratch_ / "store");
    copy_ = *std::exchange(saved_, std::nullopt);
    open();
    for (std::uint64_t left = below(30); left != 0; --left) write_some();
  }

  std::mt19937_64 random_;
  const Shape shape_ = static_cast<Shape>(below(5) % 3);
  const std::size_t root_bytes_ = std::size_t{4096} << below(4);
  /// Without one, merges drop the tombstones that the backups would have used.
  const bool has_feed_ = below(2) == 0;
  Time now_ = SetClock::start;
  SetClock clock_;
  Scratch scratch_;
  std::optional<Db> db_;
  Backups backups_ = Backups::open(scratch_ / "backups").value();
  std::map<std::uint64_t, Taken> taken_;
  Image copy_;
  std::optional<Image> saved_;
  bool has_merged_ = false;
};

TEST(Stories, LeaveAFeedsCopyEqualToTheStoreAndRestoreEveryBackup) {
  const std::uint64_t count = number_from_environment("MCKV_SEEDS", 4);
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1) +
                              (number_from_environment("MCKV_SEED", 1) - 1) * count;
  int quick_backups = 0;
  for (std::uint64_t seed = first; seed < first + count && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Story story(seed);
    for (int step = 0; step < 200 && !HasFailure(); ++step) story.step();
    if (!HasFailure()) story.finish();
    quick_backups += story.quick_backups;
  }
  EXPECT_GT(quick_backups, count);
}

}  // namespace
}  // namespace mckv::test
