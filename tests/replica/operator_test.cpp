// The steps of docs/replicas.md, on groups whose members are all in this process.
#include <mckv/replica.h>

#include <list>

#include "cluster/group.h"
#include "contents.h"

namespace mckv::test {
namespace {

class Members {
 public:
  explicit Members(std::uint64_t founders) {
    for (std::uint64_t id = 1; id <= founders; ++id) founders_.push_back(member(id));
    for (std::uint64_t id = 1; id <= founders; ++id) start(id);
  }

  Member member(std::uint64_t id) { return {id, ports_[id].address()}; }
  [[nodiscard]] std::filesystem::path directory(std::uint64_t id) const {
    return scratch_ / std::to_string(id);
  }
  Replica& operator[](std::uint64_t id) { return running_.at(id); }

  void start(std::uint64_t id) {
    Result<Replica> opened = id <= founders_.size()
                                 ? Replica::open(directory(id), id, founders_, small_store())
                                 : Replica::join(directory(id), member(id), small_store());
    running_.emplace(id, std::move(opened).value());
  }
  void stop(std::uint64_t id) { EXPECT_OK(running_.extract(id).mapped().close()); }

  /// Repeats a call on each member until one has an answer, since on a slow machine the lead can
  /// change hands at any time.
  Status on_leader(const std::function<Status(Replica&)>& call) {
    Status status;
    cluster::await("a leader", [&] {
      return std::ranges::any_of(running_, [&](auto& entry) {
        status = call(entry.second);
        return status.code() != Code::busy && status.code() != Code::io_error;
      });
    });
    return status;
  }
  Status put(std::string_view key, std::string_view value) {
    return on_leader([&](Replica& leader) { return leader.write(put_of(key, value)); });
  }
  Status add(std::uint64_t id) {
    return on_leader([&](Replica& leader) { return leader.add(member(id)); });
  }
  /// Returns their ids, once all of them vote and have caught up.
  std::vector<std::uint64_t> await_all_level() {
    std::vector<std::uint64_t> ids;
    EXPECT_OK(on_leader([&](Replica& leader) {
      const Result<std::vector<MemberState>> states = leader.members();
      if (!states.ok()) return states.status();
      ids.clear();
      for (const MemberState& state : *states) {
        if (!state.votes || !state.reachable || state.entries_behind != 0)
          return Status(Code::busy);
        ids.push_back(state.member.id);
      }
      return Status();
    }));
    return ids;
  }
  void await_key(std::uint64_t id, const std::string& key) {
    cluster::await(key, [&] { return (*this)[id].local().get(key).ok(); });
  }

 private:
  Scratch scratch_;
  std::map<std::uint64_t, cluster::Port> ports_;
  std::vector<Member> founders_;
  std::map<std::uint64_t, Replica> running_;
};

TEST(Operator, ReplacesAMember) {
  Members group(3);
  ASSERT_OK(group.put("k", "v"));
  group.await_all_level();
  group.stop(2);
  std::filesystem::remove_all(group.directory(2));
  const Code removed = group.on_leader([](Replica& leader) { return leader.remove(2); }).code();
  ASSERT_TRUE(removed == Code::ok || removed == Code::not_found);
  group.start(4);
  ASSERT_OK(group.add(4));
  EXPECT_EQ(group.await_all_level(), (std::vector<std::uint64_t>{1, 3, 4}));
  group.await_key(4, "k");
}

TEST(Operator, RestartsEachMemberInTurn) {
  Members group(3);
  for (std::uint64_t id = 1; id <= 3; ++id) {
    group.await_all_level();
    ASSERT_OK(group.on_leader([&](Replica& leader) { return leader.transfer(id); }));
    group.stop(id);
    ASSERT_OK(group.put(std::to_string(id), "v"));
    group.start(id);
  }
  for (std::uint64_t id = 1; id <= 3; ++id) {
    for (const char* key : {"1", "2", "3"}) group.await_key(id, key);
  }
}

TEST(Operator, FoundsANewGroupFromTheOneMemberThatIsLeft) {
  Members group(3);
  ASSERT_OK(group.put("k", "v"));
  group.await_all_level();
  for (std::uint64_t id = 1; id <= 3; ++id) group.stop(id);
  // As if the power had failed before the store had any of it.
  ASSERT_OK(Db::destroy(group.directory(1) / "store"));
  group.start(1);
  EXPECT_CODE(group[1].local().get("k"), not_found);
  group.stop(1);

  ASSERT_OK(Replica::found(group.directory(4), group.member(4), group.directory(1)));
  group.start(4);
  for (const std::uint64_t id : {5U, 6U}) {
    group.start(id);
    ASSERT_OK(group.add(id));
    group.await_key(id, "k");
  }
  // One that was given up for lost is a stranger to them.
  group.start(2);
  EXPECT_TRUE(says(group.add(2), Code::invalid_argument, "another group"));
}

TEST(Operator, IsToldWhenTwoGroupsDirectoriesAreSwapped) {
  Members one(3);
  Members other(3);
  one.stop(2);
  other.stop(2);
  std::filesystem::rename(one.directory(2), one.directory(9));
  std::filesystem::rename(other.directory(2), one.directory(2));
  EXPECT_TRUE(says(
      Replica::open(one.directory(2), 2, {one.member(1), one.member(2), one.member(3)}).status(),
      Code::invalid_argument, "another group's"));
}

TEST(Operator, GrowsFiveGroupsOfOneProcessAtOnce) {
  std::list<Members> groups;
  for (int i = 0; i < 5; ++i) groups.emplace_back(1);
  std::vector<std::jthread> threads;
  for (Members& group : groups) {
    threads.emplace_back([&] {
      for (int key = 0; key < 3; ++key)
        ASSERT_OK(group.put(std::to_string(key), std::string(1 << 20, 'v')));
      group.start(2);
      ASSERT_OK(group.add(2));
      group.await_key(2, "2");
    });
  }
}

}  // namespace
}  // namespace mckv::test
