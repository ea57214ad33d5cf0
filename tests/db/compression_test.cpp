// Compressed keyspaces, as their users meet them.
#include <libpmemobj.h>

#include <set>

#include "db/store.h"
#include "db/testing.h"
#include "support/data.h"
#include "support/prose.h"

namespace mckv::test {
namespace {

using Contents = std::map<std::string, std::string>;

Contents put_prose(auto& keyspace, std::uint64_t count, unsigned kind = 0,
                   std::uint64_t first = 0) {
  Contents contents;
  for (std::uint64_t number = first; number < first + count; ++number) {
    const std::string key = scattered_key(number);
    EXPECT_OK(keyspace.put(key, contents[key] = prose(number, 200, kind)));
  }
  return contents;
}

/// The stored bytes, as a share of the raw ones.
double share(const auto& keyspace) {
  const auto [raw_bytes, stored_bytes] = keyspace.footprint().value();
  return static_cast<double>(stored_bytes) / static_cast<double>(raw_bytes);
}

std::set<std::uint64_t> dictionaries_in(Db& db) {
  std::set<std::uint64_t> ids;
  detail::store_of(db).graph().for_each_stored([&](const auto&, const detail::NodeState& state) {
    for (const detail::Buffer& buffer : state.buffers) {
      for (const detail::TierPtr& tier : buffer.tiers) {
        for (const detail::Slice& slice : tier->slices()) {
          if (slice.run().dictionary()) ids.insert(slice.run().dictionary()->id());
        }
      }
    }
  });
  return ids;
}

class Compressed : public testing::Test {
 protected:
  Db open(Options options = {}) {
    Db db = Db::open(path_, options).value();
    EXPECT_OK(db.set_compression(Compression::zstd));
    return db;
  }

  Scratch scratch_;
  std::filesystem::path path_ = scratch_ / "store";
};

TEST_F(Compressed, TheSettingIsStoredForEachKeyspaceAndGoesWithIt) {
  {
    Db db = Db::open(path_).value();
    const Keyspace first = *db.keyspace("a");
    EXPECT_EQ(*first.compression(), Compression::none);
    ASSERT_OK(first.set_compression(Compression::zstd));
    ASSERT_OK(db.keyspace("b")->set_compression(Compression::zstd));
    EXPECT_CODE(first.read_only()->set_compression(Compression::none), unsupported);
    EXPECT_CODE(db.set_compression(static_cast<Compression>(2)), invalid_argument);
    ASSERT_OK(db.drop_keyspace("a"));
    EXPECT_CODE(first.set_compression(Compression::zstd), closed);
    EXPECT_CODE(first.compression(), closed);
    EXPECT_CODE(first.footprint(), closed);
    EXPECT_EQ(*db.keyspace("a")->compression(), Compression::none);
    ASSERT_OK(db.close());
    EXPECT_CODE(db.set_compression(Compression::none), closed);
  }
  EXPECT_TRUE(check(path_)->ok());
  Db db = Db::open(path_, {.read_only = true}).value();
  EXPECT_EQ(*db.compression(), Compression::none);
  EXPECT_EQ(*db.keyspace("b")->compression(), Compression::zstd);
  EXPECT_CODE(db.set_compression(Compression::none), unsupported);
}

TEST_F(Compressed, ACompactionBringsEachKeyspaceIntoLineBothWays) {
  Db db = Db::open(path_).value();
  const Keyspace plain = *db.keyspace("plain");
  const Contents contents = put_prose(db, 20'000);
  put_prose(plain, 20'000);
  ASSERT_OK(db.compact());
  const std::uint64_t used_bytes = db.stats().used_bytes;

  ASSERT_OK(db.set_compression(Compression::zstd));
  ASSERT_OK(db.compact());
  EXPECT_LT(share(db), 0.3);
  EXPECT_EQ(share(plain), 1);
  EXPECT_LT(db.stats().used_bytes, used_bytes * 2 / 3);
  EXPECT_TRUE(everything_in(db) == contents);
  EXPECT_NEAR(static_cast<double>(db.estimate()->bytes), 20'000 * 216, 20'000 * 216 / 20.0);

  ASSERT_OK(db.set_compression(Compression::none));
  ASSERT_OK(db.compact());
  EXPECT_EQ(share(db), 1);
  EXPECT_TRUE(dictionaries_in(db).empty());
  EXPECT_TRUE(everything_in(db) == contents);
}

TEST_F(Compressed, OtherKeyspacesAreStillReadInPlace) {
  Db db = open();
  const Keyspace plain = *db.keyspace("plain");
  put_prose(db, 3000);
  put_prose(plain, 3000);
  ASSERT_OK(db.compact());
  const auto is_in_place = [](const Reader& reader) {
    const std::string key = scattered_key(7);
    bool is_one_place = false;
    EXPECT_OK(reader.view(key, [&](std::string_view outer) {
      EXPECT_OK(reader.view(
          key, [&](std::string_view inner) { is_one_place = inner.data() == outer.data(); }));
      EXPECT_OK(reader.get(scattered_key(2000)));
      EXPECT_EQ(outer, prose(7));
    }));
    return is_one_place;
  };
  EXPECT_TRUE(is_in_place(plain));
  EXPECT_FALSE(is_in_place(db));
}

TEST_F(Compressed, ACursorsViewsLastUntilItMoves) {
  Db db = open();
  const Contents contents = put_prose(db, 3000);
  ASSERT_OK(db.compact());
  Cursor cursor = db.cursor();
  cursor.seek_last();
  const std::string_view value = cursor.value();
  put_prose(db, 3000, 1);
  ASSERT_OK(db.compact());
  EXPECT_EQ(everything_in(db).size(), 3000U);
  EXPECT_EQ(value, contents.rbegin()->second);
}

TEST_F(Compressed, AnIdleStorePacksItselfAndKeepsOneDictionary) {
  Db db = open({.root_bytes = 256 * kibibyte});
  const Contents contents = put_prose(db, 20'000);
  ASSERT_OK(db.flush());
  EXPECT_TRUE(eventually([&] { return share(db) < 0.35; })) << share(db);
  EXPECT_TRUE(everything_in(db) == contents);
  // Two workers may each have trained one, and a small leaf's is outgrown.
  EXPECT_LE(dictionaries_in(db).size(), 4U);
  EXPECT_GT(db.stats().nodes, 8U);
}

TEST_F(Compressed, AnIdleStorePacksAnOldKeyspaceThatLiesBelowNewRecordsOfAnother) {
  Db db = detail::open_tuned(path_, {}, {.workers = detail::Workers::none}).value();
  const Keyspace old = *db.keyspace("old");
  const Keyspace plain = *db.keyspace("plain");
  ASSERT_OK(db.set_compression(Compression::zstd));
  put_prose(db, 1000);
  put_prose(old, 10'000);
  ASSERT_OK(db.compact());
  ASSERT_OK(old.set_compression(Compression::zstd));
  put_prose(plain, 1000);
  ASSERT_OK(db.flush());
  for (int beat = 0; beat < 4; ++beat) {
    for (detail::beat(db); detail::run_one_job(db);) {
    }
  }
  EXPECT_LT(share(old), 0.3);
}

TEST_F(Compressed, ManyShortRunsOfAProgramLeaveItPacked) {
  for (std::uint64_t run = 0; run < 40; ++run) {
    Db db = open();
    put_prose(db, 1000, 0, 1000 * run);
  }
  EXPECT_LT(share(Db::follow(path_).value()), 0.7);
}

TEST_F(Compressed, RecordsOfANewKindGetANewDictionaryAndTheOldIsFreed) {
  Db db = open();
  put_prose(db, 10'000);
  ASSERT_OK(db.compact());
  const auto first = dictionaries_in(db);
  ASSERT_EQ(first.size(), 1U);
  const std::uint64_t used_bytes = db.stats().used_bytes;

  put_prose(db, 5000);
  ASSERT_OK(db.compact());
  EXPECT_EQ(dictionaries_in(db), first);

  put_prose(db, 10'000, 1);
  ASSERT_OK(db.compact());
  ASSERT_EQ(dictionaries_in(db).size(), 1U);
  EXPECT_NE(dictionaries_in(db), first);
  EXPECT_LT(db.stats().used_bytes, used_bytes + used_bytes / 10);
}

TEST_F(Compressed, HundredsOfKeyspacesTooSmallToTrainOnShareARun) {
  Db db = open();
  for (unsigned number = 0; number < 300; ++number) {
    const Keyspace keyspace = *db.keyspace(numbered_key(number));
    ASSERT_OK(keyspace.set_compression(Compression::zstd));
    put_prose(keyspace, 1 + number % 40);
  }
  ASSERT_OK(db.compact());
  EXPECT_TRUE(dictionaries_in(db).empty());
  EXPECT_LE(db.stats().runs, 2U);
  EXPECT_LT(share(*db.keyspace(numbered_key(39))), 0.8);
  for (unsigned number = 0; number < 300; ++number)
    EXPECT_EQ(*db.keyspace(numbered_key(number))->get(scattered_key(0)), prose(0));
}

TEST_F(Compressed, ValuesThatDoNotShrinkAreLeftAsTheyAreAndCauseNoMerge) {
  Db db = detail::open_tuned(path_, {}, {.workers = detail::Workers::none}).value();
  ASSERT_OK(db.set_compression(Compression::zstd));
  for (std::uint64_t number = 0; number < 3000; ++number)
    ASSERT_OK(db.put(scattered_key(number), noise(number, 200)));
  ASSERT_OK(db.flush());
  const std::uint64_t compactions = db.stats().compactions;
  for (int beat = 0; beat < 4; ++beat) {
    for (detail::beat(db); detail::run_one_job(db);) {
    }
  }
  EXPECT_EQ(db.stats().compactions, compactions);
  ASSERT_OK(db.compact());
  EXPECT_EQ(share(db), 1);
}

TEST_F(Compressed, LargeValuesArePackedByMergesAndUnpackedAgain) {
  Db db = open();
  const Contents contents{{"noise", noise(1, 100'000)},
                          {"prose", prose(1, 3 * mebibyte)},
                          {"small", prose(2, 65'535)},
                          {std::string(max_key_bytes, 'z'), prose(3, 65'535)}};
  const Time far = Time::clock::now() + std::chrono::years(1);
  for (const auto& [key, value] : contents) ASSERT_OK(db.put(key, value, far));
  const Snapshot before = db.snapshot();
  for (const Compression compression : {Compression::zstd, Compression::none}) {
    ASSERT_OK(db.set_compression(compression));
    ASSERT_OK(db.compact());
    EXPECT_TRUE(compression == Compression::zstd ? share(db) < 0.3 : share(db) == 1) << share(db);
    EXPECT_TRUE(everything_in(db) == contents);
    EXPECT_TRUE(everything_in(before) == contents);
    for (const auto& [key, value] : contents) EXPECT_TRUE(*db.get(key) == value);
    EXPECT_EQ(*db.expiry("prose"), far);
    EXPECT_TRUE(check(path_)->ok());
  }
}

TEST_F(Compressed, AFollowerReadsOnWhileDictionariesComeAndGo) {
  Db db = open();
  const Contents old = put_prose(db, 5000);
  ASSERT_OK(db.compact());
  const Db follower = Db::follow(path_).value();
  const Snapshot pinned = follower.snapshot();  // It has not read the dictionary yet.
  for (unsigned kind = 1; kind < 4; ++kind) {
    const Contents contents = put_prose(db, 5000, kind);
    ASSERT_OK(db.compact());
    EXPECT_TRUE(everything_in(follower) == contents);
  }
  EXPECT_TRUE(everything_in(pinned) == old);
  EXPECT_EQ(*follower.compression(), Compression::zstd);
  EXPECT_EQ(share(follower), share(db));
}

TEST_F(Compressed, ABackupAndASalvageAreCompressedToo) {
  Db db = open();
  const Keyspace named = *db.keyspace("named");
  ASSERT_OK(named.set_compression(Compression::zstd));
  const Contents contents = put_prose(db, 5000);
  put_prose(named, 5000);
  ASSERT_OK(db.backup(scratch_ / "backup"));
  ASSERT_OK(db.close());
  ASSERT_OK(recover(path_, scratch_ / "salvage"));
  for (const char* name : {"backup", "salvage"}) {
    const Db copy = Db::follow(scratch_ / name).value();
    for (const char* keyspace : {"", "named"}) {
      const Keyspace found = *copy.find_keyspace(keyspace);
      EXPECT_EQ(*found.compression(), Compression::zstd);
      EXPECT_LT(share(found), 0.3);
      EXPECT_TRUE(everything_in(found) == contents);
    }
  }
}

TEST_F(Compressed, AnAttachedStoreCanBe) {
  const std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)> pool(
      pmemobj_create(path_.c_str(), "app", 64 * mebibyte, 0600), pmemobj_close);
  auto* anchor = static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(PMEMoid))));
  Db db = Db::attach(pool.get(), anchor).value();
  ASSERT_OK(db.set_compression(Compression::zstd));
  const Contents contents = put_prose(db, 5000);
  ASSERT_OK(db.compact());
  ASSERT_OK(db.close());
  db = Db::attach(pool.get(), anchor).value();
  EXPECT_LT(share(db), 0.3);
  EXPECT_TRUE(everything_in(db) == contents);
}

TEST_F(Compressed, ManyThreadsReadWhileItIsRepacked) {
  Db db = open({.root_bytes = 256 * kibibyte});
  put_prose(db, 3000);
  std::atomic<bool> done = false;
  std::vector<std::jthread> readers(16);
  for (std::uint64_t first = 0; std::jthread & reader : readers) {
    reader = std::jthread([&, number = first += 100]() mutable {
      for (; !done; number = (number + 1) % 3000) {
        EXPECT_EQ(db.get(scattered_key(number)).value(), prose(number));
        if (number % 64 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
    });
  }
  for (const Compression compression : {Compression::zstd, Compression::none, Compression::zstd}) {
    EXPECT_OK(db.set_compression(compression));
    EXPECT_OK(db.compact());
  }
  done = true;
}

}  // namespace
}  // namespace mckv::test
