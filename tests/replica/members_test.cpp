// Changes of members, and strangers, in simulated groups.
#include "replica/coding.h"
#include "scene.h"

namespace mckv::test {
namespace {

TEST(Members, ANewOneIsSentTheStoreAndCanTakeOver) {
  Scene scene(1);
  scene.outrun_the_log();
  Machine& added = scene.start_newcomer();
  ASSERT_OK(scene.add(added.self));
  EXPECT_OK(scene.add(added.self));
  ASSERT_OK(scene.remove(1));
  EXPECT_TRUE(added.leads());
  scene[0].kill();
  EXPECT_EQ(scene.get("filler0"), std::string(150, 'v'));
  EXPECT_CODE(scene.remove(1), not_found);
  EXPECT_TRUE(says(scene.remove(2), Code::invalid_argument, "last member"));
}

TEST(Members, TheLeaderTellsWhoVotesWhoIsThereAndHowFarBehind) {
  Scene scene;
  scene.world.run_for(1s);
  scene[2].kill();
  for (int i = 0; i < 5; ++i)
    ASSERT_OK(scene.await(Scene::start_write(scene[0], put_of("k", "v"))));
  Machine& added = scene.start_newcomer();
  added.job_time = 1h;
  std::future<Status> adding = scene[0].submit(Change{Change::Kind::add, added.self});
  scene.world.run_for(2s);
  EXPECT_CODE(scene.remove(1), busy);
  scene.world.run_for(1s);
  std::map<Id, std::tuple<bool, bool, Index>> states;
  const std::vector<MemberState> members = scene[0].node->members().value();
  for (const MemberState& state : members)
    states[state.member.id] = {state.votes, state.reachable, state.entries_behind};
  const Index all = scene[0].log().last().index;
  EXPECT_EQ(states, (decltype(states){{scene[0].self.id, {true, true, 0}},
                                      {scene[1].self.id, {true, true, 0}},
                                      {scene[2].self.id, {true, false, 7}},
                                      {4, {false, true, all}}}));
  EXPECT_CODE(scene.await(std::move(adding)), io_error);
}

TEST(Members, OneThatCannotBeReachedGetsNoSeat) {
  Scene scene;
  EXPECT_TRUE(says(scene.add({4, "192.0.2.1:99"}), Code::io_error, "does not answer"));
  EXPECT_EQ(scene[0].log().roster().seats.size(), 3);
}

TEST(Members, ARemovalThatWouldLeaveNoMajorityIsRefused) {
  Scene scene;
  scene[2].kill();
  scene.world.run_for(2s);
  EXPECT_TRUE(says(scene.remove(scene[1].self.id), Code::busy, "too few"));
  EXPECT_OK(scene.remove(scene[2].self.id));
}

TEST(Members, OneThatNeverHeardOfItsPromotionVotes) {
  Scene scene(2);
  Machine& added = scene.start_newcomer();
  scene.world.filter = [&](Machine& from, Machine& to, const auto&) {
    return &to != &added || !from.log().roster().gives_vote_to(3);
  };
  ASSERT_OK(scene.add(added.self));
  scene[0].kill();
  scene.world.filter = nullptr;
  ASSERT_FALSE(added.log().roster().gives_vote_to(3));
  EXPECT_OK(scene.put("k", "v"));
}

TEST(Members, ANewOneDoesNotWaitForADeposedLeaderThatCannotSendItTheStore) {
  Scene scene;
  Machine& added = scene.start_newcomer();
  const std::future<Status> answer = scene[0].submit(Change{Change::Kind::add, added.self});
  for (const std::size_t at : {1U, 2U}) scene.world.cut(scene[0], scene[at]);
  ASSERT_TRUE(scene.world.run_until([&] { return added.disk.has(replica::partial_image_name); }));
  for (const std::size_t at : {1U, 2U}) scene.world.cut(scene[at], scene[0]);
  EXPECT_OK(scene.add(added.self));
}

TEST(Members, OneThatComesBackDoesNotTakeItselfForAnotherThatHadItsIdMeanwhile) {
  Scene scene(1);
  Machine& member = scene[0];
  ASSERT_OK(scene.put("k", "v"));
  member.kill();
  {
    // As if it had been killed while it caught up, at a roster in which the other was alone.
    replica::Log log(member.disk, member.limits);
    replica::Roster roster = log.roster();
    ++roster.seats.front().directory;
    log.append({log.last().term, replica::Entry::Kind::roster, {}, replica::encode(roster)});
    log.sync();
  }
  member.start();
  ASSERT_OK(member.stopped);
  EXPECT_FALSE(scene.world.run_until([&] { return member.leads(); }, 5s));
  EXPECT_OK(member.stopped);
}

/// Starts a change in a new group of three, and calls `interrupt` at each of its steps in turn.
void at_each_step(const std::function<Change(Scene&)>& make_change,
                  const std::function<void(Scene&, Machine&)>& interrupt) {
  for (std::size_t victim = 0; victim < 4; ++victim) {
    for (std::uint64_t steps = 0, has_ended = 0; has_ended < 2; steps += 2) {
      SCOPED_TRACE("member " + std::to_string(victim) + " after " + std::to_string(steps));
      Scene scene(3, steps);
      scene.start_newcomer();
      const std::future<Status> answer = scene[0].submit(make_change(scene));
      std::uint64_t done = 0;
      scene.world.run_until([&] { return done++ == steps; });
      has_ended += is_ready(answer);
      interrupt(scene, scene[victim]);
      if (testing::Test::HasFailure()) return;
    }
  }
}

Change adding(Scene& scene) { return {Change::Kind::add, scene[3].self}; }
Change removing_another(Scene& scene) { return {Change::Kind::remove, scene[2].self}; }
Change removing_itself(Scene& scene) { return {Change::Kind::remove, scene[0].self}; }
Change transferring(Scene& scene) { return {Change::Kind::transfer, scene[1].self}; }

TEST(Members, AMajorityGoesOnAfterAKillAtAnyStepOfAnAdditionOrATransfer) {
  for (const auto change : {adding, transferring}) {
    at_each_step(change, [](Scene& scene, Machine& victim) {
      victim.cut_power();
      EXPECT_OK(scene.put("k", "v"));
      victim.start();
      EXPECT_TRUE(scene.converges());
    });
  }
}

TEST(Members, TheGroupGoesOnAfterARestartAtAnyStepOfARemoval) {
  for (const auto change : {removing_another, removing_itself}) {
    at_each_step(change, [](Scene& scene, Machine& victim) {
      victim.cut_power();
      scene.world.run_for(3s);
      victim.start();
      scene.world.run_for(5s);
      EXPECT_OK(scene.put("k", "v"));
      EXPECT_TRUE(scene.converges());
    });
  }
}

TEST(Members, APauseAtAnyStepOfARemovalLeavesOneLeader) {
  for (const auto change : {removing_another, removing_itself}) {
    at_each_step(change, [](Scene& scene, Machine& victim) {
      victim.pause(2500ms);
      scene.world.run_for(8s);
      int takers = 0;
      for (Machine* machine : scene.group)
        takers += scene.await(Scene::start_write(*machine, put_of("k", "v"))).ok();
      EXPECT_EQ(takers, 1);
      EXPECT_TRUE(scene.converges());
    });
  }
}

TEST(Members, AChangeThatIsOverwrittenIsUndone) {
  Scene scene(5);
  for (const std::size_t at : {2U, 3U, 4U}) scene.world.cut(scene[0], scene[at]);
  const std::future<Status> answer = scene[0].submit(Change{Change::Kind::remove, scene[4].self});
  ASSERT_TRUE(scene.world.run_until([&] { return scene[1].log().roster().seats.size() == 4; }));
  scene[0].kill();
  scene.world.isolate(scene[1]);
  ASSERT_OK(scene.put("k", "v"));
  scene.world.heal();
  ASSERT_OK(scene.transfer(scene[1].self.id));
  // Without the member that was to go, these would be no majority.
  scene[2].kill();
  EXPECT_OK(scene.put("k", "later"));
}

TEST(Strangers, AMemberThatHasLostItsDiskNeitherVotesNorRuns) {
  Scene scene;
  scene.world.isolate(scene[2]);
  ASSERT_OK(scene.put("k", "v"));
  scene[0].kill();
  scene[1].kill();
  scene[1].disk.lose_all();
  scene[1].start();
  scene.world.heal();
  scene.world.run_for(10s);
  EXPECT_FALSE(scene[2].leads());
  EXPECT_TRUE(says(scene[1].stopped, Code::invalid_argument, "knows it by an earlier one"));
  scene[0].start();
  EXPECT_EQ(scene.get("k"), "v");

  scene[1].disk.lose_all();
  scene[1].founders = {};
  scene[1].start();
  EXPECT_TRUE(says(scene.add(scene[1].self), Code::invalid_argument, "remove it, and then add"));
  ASSERT_OK(scene.remove(scene[1].self.id));
  ASSERT_OK(scene.add(scene[1].self));
  EXPECT_TRUE(scene.converges());
}

TEST(Strangers, NorDoesItVoteForOneThatNeverLearnedItsDirectory) {
  World world(1);
  const std::vector<Machine*> group = world.found(3);
  for (const std::size_t at : {0U, 1U}) group[at]->start();
  ASSERT_TRUE(world.run_until([&] {
    return group[0]->node->applier().applied().index > 1 &&
           group[1]->node->applier().applied().index > 1;
  }));
  Machine& first = *group[group[0]->leads() ? 0 : 1];
  Machine& lagging = *group[group[0]->leads() ? 1 : 0];
  Machine& late = *group[2];
  world.cut(first, lagging);
  late.start();
  std::future<Status> write = Scene::start_write(first, put_of("k", "v"));
  ASSERT_TRUE(world.run_until([&] { return is_ready(write); }));
  ASSERT_OK(write.get());
  first.kill();
  late.kill();
  late.disk.lose_all();
  late.start();
  EXPECT_FALSE(world.run_until([&] { return lagging.leads() || late.leads(); }));
}

TEST(Strangers, ALoneFounderThatStartsAfreshIsStoppedByItsOldGroup) {
  Scene scene(1);
  for (int i = 0; i < 2; ++i) ASSERT_OK(scene.add(scene.start_newcomer().self));
  scene[0].kill();
  scene.leader();
  scene[0].disk.lose_all();
  scene[0].start();
  scene.world.run_for(2 * replica::tick_period);
  EXPECT_TRUE(says(scene[0].stopped, Code::invalid_argument, "knows it by an earlier one"));
}

TEST(Strangers, AMemberThatIsPutBackFromACopyStops) {
  Scene scene;
  ASSERT_OK(scene.put("k", "v"));
  scene.world.run_for(1s);
  scene[1].kill();
  scene[1].disk.lose_store();
  {
    replica::Log log(scene[1].disk, scene.world.limits);
    log.truncate(log.last().index);
  }
  scene[1].start();
  scene.world.run_for(1s);
  EXPECT_TRUE(says(scene[1].stopped, Code::corruption, "put back from a copy"));
}

TEST(Strangers, AMemberOfAnotherGroupIsNotAddedAndIsNotHarmed) {
  Scene scene(1);
  const std::vector<Machine*> others = scene.world.found(3);
  for (Machine* other : others) other->start();
  ASSERT_OK(scene.put("ours", "v"));
  for (int tries = 0; tries < 2; ++tries) {  // Before that group has a leader, and after.
    EXPECT_TRUE(says(scene.add(others[1]->self), Code::invalid_argument, "another group"));
    scene.world.run_for(5s);
  }
  EXPECT_TRUE(says(scene.add({7, scene.start_newcomer().self.address}), Code::invalid_argument,
                   "is member 2, not member 7"));
  for (Machine* other : others) {
    EXPECT_TRUE(other->is_up());
    EXPECT_EQ(contents_of(other->disk.store()), Contents());
  }
}

TEST(Strangers, AGroupFoundedAgainAtTheSameAddressesLeavesASurvivorAlone) {
  Scene scene;
  ASSERT_OK(scene.put("old", "v"));
  scene[0].kill();
  scene[0].start();
  scene.world.isolate(scene[0]);
  scene.world.forget_history();
  for (const std::size_t at : {1U, 2U}) {
    scene[at].kill();
    scene[at].disk.lose_all();
    scene[at].start();
  }
  scene.world.run_for(3s);
  for (int i = 0; i < 10; ++i) ASSERT_OK(scene.put("new", "v"));
  scene.world.heal();
  scene.world.run_for(10s);
  EXPECT_OK(scene[0].stopped);
  EXPECT_EQ(contents_of(scene[0].disk.store()), (Contents{{"/old", "v"}}));
  EXPECT_EQ(scene.get("old"), "none");
}

TEST(Strangers, ADirectoryDoesNotOpenAtAnotherAddress) {
  Scene scene;
  scene[1].kill();
  scene[1].self.address = "192.0.2.1:99";
  scene[1].start();
  EXPECT_TRUE(says(scene[1].stopped, Code::invalid_argument, "another group's"));
}

TEST(Strangers, ALoneMemberMayMoveAndThenGrow) {
  Scene scene(1);
  scene[0].kill();
  scene[0].self.address = "192.0.2.1:99";
  scene[0].start();
  ASSERT_OK(scene.add(scene.start_newcomer().self));
  ASSERT_OK(scene.transfer(2));
  EXPECT_OK(scene.put("k", "v"));
}

}  // namespace
}  // namespace mckv::test
