// A store that begins in a lower layer of overlayfs, as in a container's image. Its first writer
// gets copies of the files, and whoever had mapped them is left with the old ones.
#include <sys/mount.h>

#include "disks/disk.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class InALowerLayer : public testing::Test {
 protected:
  /// Enough of a MiB each for two pools.
  static constexpr std::uint64_t old_keys = 30;

  void SetUp() override {
    try {
      disk_.emplace("tmpfs");
    } catch (const CannotMount& reason) {
      GTEST_SKIP() << reason.what();
    }
    const auto probe = [this] {
      make_layers();
      ::_exit(try_overlay() ? 0 : 1);
    };
    if (!Child(probe).passes()) GTEST_SKIP() << "cannot mount overlayfs";
  }

  void run(const std::function<void()>& test) {
    EXPECT_TRUE(Child([&] {
                  make_layers();
                  {
                    Db db = *Db::open(lower_.path() / "store");
                    put_numbered(db, 0, old_keys, mebibyte);
                    ASSERT_OK(db.put("k", "old"));
                  }
                  ASSERT_TRUE(try_overlay());
                  test();
                }).passes());
  }
  [[nodiscard]] std::filesystem::path store() const { return disk_->path() / "merged/store"; }

  Scratch lower_;

 private:
  void make_layers() const {
    disk_->mount();
    for (const char* name : {"upper", "work", "merged"})
      std::filesystem::create_directory(disk_->path() / name);
  }
  [[nodiscard]] bool try_overlay() const {
    const std::string top = disk_->path();
    const std::string options = detail::concat("lowerdir=", lower_.path().string(),
                                               ",upperdir=", top, "/upper,workdir=", top, "/work");
    return ::mount("overlay", (top + "/merged").c_str(), "overlay", 0, options.c_str()) == 0;
  }

  std::optional<Disk> disk_;
};

TEST_F(InALowerLayer, AFollowerSeesEachWriteOfAWriterThatComesLater) {
  run([&] {
    const Db follower = *Db::follow(store());
    const Snapshot before = follower.snapshot();
    Db db = *Db::open(store());
    for (std::uint64_t i = 0; i < 20; ++i) {
      ASSERT_OK(db.put("k", numbered_value(i, 100'000)));
      ASSERT_TRUE(*follower.get("k") == numbered_value(i, 100'000));
    }
    ASSERT_OK(db.erase_range({numbered_key(0), numbered_key(10)}));
    ASSERT_OK(db.compact());
    EXPECT_TRUE(everything_in(follower) == everything_in(db));
    EXPECT_EQ(*before.get("k"), "old");
    EXPECT_EQ(everything_in(before).size(), old_keys + 1);
    ASSERT_OK(db.close());
    EXPECT_TRUE(check(store())->ok());
    EXPECT_EQ(*Db::follow(lower_ / "store")->get("k"), "old");
  });
}

TEST_F(InALowerLayer, SoDoesOneThatReadsAllTheWhile) {
  run([&] {
    const Db follower = *Db::follow(store());
    std::atomic<bool> written = false;
    std::jthread reader([&] {
      while (!written) EXPECT_OK(follower.get("k"));
      EXPECT_EQ(*follower.get("k"), "new");
    });
    Db db = *Db::open(store());
    EXPECT_OK(db.put("k", "new"));
    written = true;
  });
}

TEST_F(InALowerLayer, AFollowerSeesWhatAWriterLeftThatCameAndWent) {
  run([&] {
    const Db follower = *Db::follow(store());
    EXPECT_EQ(*follower.get("k"), "old");
    ASSERT_OK(Db::open(store())->put("k", "new"));
    EXPECT_EQ(*follower.get("k"), "new");
  });
}

TEST_F(InALowerLayer, AReaderKeepsAWriterOutAndAWriterAnother) {
  run([&] {
    Db db = *Db::open(store(), {.read_only = true});
    EXPECT_CODE(Db::open(store()), busy);
    ASSERT_OK(db.close());
    db = *Db::open(store());
    EXPECT_CODE(Db::open(store()), busy);
  });
}

}  // namespace
}  // namespace mckv::test
