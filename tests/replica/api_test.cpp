// The public calls, on members in this process.
#include <mckv/replica.h>

#include <fstream>

#include "cluster/group.h"
#include "contents.h"
#include "replica/failure.h"
#include "replica/membership.h"

#ifdef MCKV_CHECKS_LEAKS
#include <sanitizer/lsan_interface.h>
#endif

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

/// Repeats `call` while the member is not yet the leader.
Status once_leading(const std::function<Status()>& call) {
  Status status;
  cluster::await("a leader", [&] { return (status = call()).code() != Code::busy; });
  return status;
}

void damage(const fs::path& file) {
  ASSERT_TRUE(std::fstream(file, std::ios::in | std::ios::out).seekp(5000)
              << "damage" << std::flush);
}

class Api : public testing::Test {
 protected:
  /// The only member of its group.
  Result<Replica> open(const Options& options = small_store()) {
    return Replica::open(scratch_ / "1", 1, {self_}, options);
  }
  Contents stored() { return contents_of(Db::follow(scratch_ / "1/store").value()); }
  /// Leaves a log whose last segment holds some writes.
  fs::path write_and_close() {
    Replica replica = open().value();
    for (int i = 0; i < 10; ++i) EXPECT_OK(replica.write(put_of("k", std::string(1000, 'v'))));
    EXPECT_OK(replica.close());
    fs::path last;
    for (const auto& file : fs::directory_iterator(scratch_ / "1/raft")) {
      if (file.path().filename().string().starts_with("0")) last = std::max(last, file.path());
    }
    return last;
  }

  Scratch scratch_;
  cluster::Port port_;
  Member self_{1, port_.address()};
};

TEST_F(Api, EveryKindOfWriteSurvivesAReopen) {
  {
    Replica replica = open().value();
    const Keyspace users = replica.keyspace("users").value();
    Batch batch;
    for (const char* key : {"a", "b", "c", "d", "e"}) batch.put(users, key, "v");
    batch.erase(users, "a");
    batch.erase_range(users, Range::between("b", "c"));
    batch.erase_range(users, Range::from("e"));
    batch.put("session", "v", far_future);
    batch.put("expired", "v", Time());
    ASSERT_OK(replica.write(batch));
    EXPECT_OK(replica.compare_exchange("expired", std::nullopt, "again"));
    EXPECT_CODE(replica.compare_exchange("expired", "v", std::nullopt), conflict);
    EXPECT_EQ(*replica.snapshot()->in(users).get("c"), "v");
    EXPECT_EQ(replica.leader(), self_);
  }
  EXPECT_OK(open()->snapshot());
  EXPECT_EQ(stored(), (Contents{{"/expired", "again"},
                                {"/session", "v" + until_far_future},
                                {"users/c", "v"},
                                {"users/d", "v"}}));
}

TEST_F(Api, NoWriteGoesAroundTheLog) {
  Replica replica = open().value();
  const Keyspace users = replica.keyspace("users").value();
  EXPECT_CODE(users.put("k", "v"), unsupported);
  EXPECT_CODE(users.put("k", "v", far_future), unsupported);
  EXPECT_CODE(users.erase("k"), unsupported);
  EXPECT_CODE(users.erase_range({}), unsupported);
  EXPECT_CODE(users.compare_exchange("k", std::nullopt, "v"), unsupported);
  EXPECT_CODE(users.update("k", [](auto) { return std::optional<std::string>("v"); }), unsupported);
  EXPECT_CODE(replica.keyspace("mckv.replica"), invalid_argument);
  EXPECT_EQ(stored(), Contents());
}

TEST_F(Api, ABadWriteIsRefusedAndTheMemberGoesOn) {
  Replica replica = open().value();
  const std::string long_key(max_key_bytes + 1, 'k');
  EXPECT_CODE(replica.write(put_of(long_key, "")), invalid_argument);
  EXPECT_CODE(replica.compare_exchange(long_key, std::nullopt, ""), invalid_argument);
  EXPECT_TRUE(says(replica.write(put_of("k", std::string(max_replica_write_bytes, 'v'))),
                   Code::invalid_argument, "max_replica_write_bytes"));
  Db other = Db::open(scratch_ / "other", small_store()).value();
  Batch foreign;
  foreign.put(other.keyspace("users").value(), "k", "v");
  EXPECT_TRUE(says(replica.write(foreign), Code::invalid_argument, "another store"));
  EXPECT_OK(replica.write(put_of("k", std::string(max_replica_write_bytes - 10, 'v'))));
}

TEST_F(Api, BadMembersAreRefusedBeforeAnythingIsMade) {
  // `require_valid` refuses each of these before there is any socket.
  for (const char* address : {"", "127.0.0.1", "127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536",
                              "127.0.0.1:9001x", "localhost:9001", ":9001", "0.0.0.0:9001"}) {
    EXPECT_TRUE(says(replica::guarded([&] {
                       replica::require_valid({1, address});
                     }),
                     Code::invalid_argument, "IPv4"));
  }
  const fs::path directory = scratch_ / "1";
  EXPECT_CODE(Replica::open(directory, 1, {{1, self_.address + "x"}}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 2, {self_}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {self_, self_}), invalid_argument);
  EXPECT_CODE(Replica::open(directory, 1, {self_, {2, self_.address}}), invalid_argument);
  EXPECT_CODE(Replica::join(directory, {0, self_.address}), invalid_argument);
  EXPECT_CODE(open({.read_only = true}), invalid_argument);
  EXPECT_CODE(open({.create_if_missing = false}), not_found);
  EXPECT_FALSE(fs::exists(directory));
}

TEST_F(Api, ADirectoryAndAnAddressServeOneMember) {
  fs::create_directories(scratch_ / "1/lost+found");
  Replica replica = open().value();
  EXPECT_CODE(open(), busy);
  EXPECT_TRUE(says(Replica::join(scratch_ / "2", {2, self_.address}).status(), Code::io_error,
                   "cannot listen on " + self_.address));
  ASSERT_OK(replica.close());
  EXPECT_TRUE(says(Replica::join(scratch_ / "1", {2, self_.address}).status(),
                   Code::invalid_argument, "belongs to member 1"));
  EXPECT_TRUE(says(Replica::join(scratch_ / "1/store", self_).status(), Code::invalid_argument,
                   "something other than a replica"));
}

TEST_F(Api, ClosingEndsTheCallsUnderWayAndLaterOnes) {
  Replica replica = open().value();
  std::atomic<int> written = 0;
  std::vector<std::jthread> writers;
  for (int i = 0; i < 4; ++i) {
    writers.emplace_back([&] {
      Status status;
      while ((status = replica.write(put_of("k", "v"))).ok()) ++written;
      EXPECT_TRUE(status.code() == Code::closed || status.code() == Code::io_error);
    });
  }
  cluster::await("some writes", [&] { return written > 100; });
  EXPECT_OK(replica.close());
  writers.clear();
  EXPECT_OK(replica.close());
  EXPECT_CODE(replica.snapshot(), closed);
  EXPECT_EQ(replica.leader(), std::nullopt);
  const Replica taken = std::move(replica);
  // NOLINTBEGIN(bugprone-use-after-move, clang-analyzer-cplusplus.Move)
  EXPECT_CODE(replica.local().get("k"), closed);
  EXPECT_CODE(replica.status(), closed);
  // NOLINTEND(bugprone-use-after-move, clang-analyzer-cplusplus.Move)
}

TEST_F(Api, AMemberJoinsAndTakesOverFromOneThatLeaves) {
  Replica first = open().value();
  ASSERT_OK(first.write(put_of("k", "v")));
  const cluster::Port port;
  const Member added{2, port.address()};
  Replica second = Replica::join(scratch_ / "2", added, small_store()).value();
  EXPECT_CODE(second.snapshot(), busy);
  // On a slow machine the lead can change hands, so each change is repeated until it is known.
  const auto on_either = [&](const auto& change) {
    cluster::await("a change of members", [&] { return change(first) || change(second); });
  };
  on_either([&](Replica& member) { return member.add(added).ok(); });
  on_either([&](Replica& member) {
    const Code code = member.remove(1).code();
    return code == Code::ok || code == Code::not_found;
  });
  ASSERT_OK(first.close());
  EXPECT_OK(once_leading([&] { return second.compare_exchange("k", "v", "mine"); }));
}

TEST_F(Api, AMemberWhoseStoreIsFullStopsAndLaterAppliesWhatItCouldNot) {
  Options capped = small_store();
  capped.max_bytes = min_max_bytes;
  Replica replica = open(capped).value();
  const std::string value(4 << 20, 'v');
  int writes = 0;
  Status last;
  while (writes < 20 && (last = replica.write(put_of(std::to_string(writes), value))).ok())
    ++writes;
  EXPECT_TRUE(says(last, Code::io_error, "may or may not be made: member 1 has stopped"));
  EXPECT_TRUE(says(replica.status(), Code::no_space, "member 1 has stopped: cannot apply entry"));
  EXPECT_CODE(replica.write(put_of("k", "v")), no_space);
  EXPECT_OK(replica.local().get("0"));
  EXPECT_CODE(replica.close(), no_space);
  EXPECT_OK(open()->snapshot()->get(std::to_string(writes)));
}

TEST_F(Api, ADamagedLogIsRefusedEachTime) {
#ifdef MCKV_CHECKS_LEAKS
  const __lsan::ScopedDisabler unchecked;  // libraft leaks 200 bytes as it gives up on the log.
#endif
  damage(write_and_close());
  EXPECT_TRUE(says(open().status(), Code::corruption, "Raft log"));
  EXPECT_TRUE(says(open().status(), Code::corruption, "Raft log"));
}

TEST_F(Api, ADamagedSnapshotIsRefused) {
  Replica replica = open().value();
  ASSERT_OK(replica.write(put_of("k", std::string(9 << 20, 'v'))));
  fs::path snapshot;
  cluster::await("a snapshot", [&] {
    for (const auto& file : fs::directory_iterator(scratch_ / "1/raft")) {
      const bool is_final = file.path().filename().string().starts_with("snapshot-");
      if (is_final && !file.path().has_extension()) snapshot = file.path();
    }
    return !snapshot.empty();
  });
  ASSERT_OK(replica.close());
  damage(snapshot);
  EXPECT_TRUE(says(open().status(), Code::corruption, "snapshot: it fails its checksum"));
}

TEST_F(Api, AMemberDoesNotLeadWithALogThatEndsBeforeItsStore) {
  fs::remove(write_and_close());
  EXPECT_TRUE(says(open()->write(put_of("k", "v")), Code::corruption, "has lost entries"));
  fs::remove_all(scratch_ / "1/raft");
  EXPECT_TRUE(says(open().status(), Code::corruption, "log is missing"));
}

TEST_F(Api, ALostStoreIsRebuiltFromTheSnapshotAndTheLog) {
  {
    Replica replica = open().value();
    for (int i = 0; i < 12; ++i)
      ASSERT_OK(replica.write(put_of(std::to_string(i), std::string(1 << 20, 'v'))));
  }
  const Contents before = stored();
  ASSERT_OK(Db::destroy(scratch_ / "1/store"));
  EXPECT_OK(open()->snapshot());
  EXPECT_TRUE(stored() == before);
}

}  // namespace
}  // namespace mckv::test
