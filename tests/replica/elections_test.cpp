// Who leads, and what is committed, in simulated groups.
#include "scene.h"

namespace mckv::test {
namespace {

TEST(Elections, AMemberThatDoesNotLeadIsBusyAndNamesTheLeader) {
  Scene scene;
  EXPECT_TRUE(says(scene.await(Scene::start_write(scene[1], put_of("k", "v"))), Code::busy,
                   scene[0].self.address));
  EXPECT_CODE(scene[1].node->members(), busy);
  EXPECT_EQ(scene[1].node->leader(), scene[0].self);
  EXPECT_EQ(scene.get("k"), "none");
}

TEST(Elections, ADeposedLeaderGivesNoStaleAnswer) {
  Scene scene;
  scene[0].pause(5s);
  scene.world.isolate(scene[0]);
  std::future<Status> read = scene[0].submit(replica::Request());
  std::future<Status> write = Scene::start_write(scene[0], put_of("k", "stale"));
  ASSERT_TRUE(scene.world.run_until([&] { return scene[1].leads() || scene[2].leads(); }));
  EXPECT_CODE(scene.await(std::move(read)), busy);
  EXPECT_FALSE(scene.await(std::move(write)).ok());
  scene.world.heal();
  EXPECT_TRUE(scene.converges());
  EXPECT_EQ(scene.get("k"), "none");
}

TEST(Elections, AKillAtAnyStepOfTheFirstOpenLeavesAGroupThatElects) {
  for (const std::size_t size : {1U, 2U}) {
    for (std::uint64_t step = 1; step < 50; ++step) {
      World world(step);
      const std::vector<Machine*> group = world.found(size);
      group[0]->disk.fuse = step;
      for (Machine* machine : group) machine->start();
      world.run_for(5s);
      group[0]->disk.fuse = 0;
      group[0]->start();
      ASSERT_OK(group[0]->stopped);
      EXPECT_TRUE(world.run_until([&] {
        return group[0]->is_up() && group[0]->node->applier().applied().index > 1;
      })) << step;
    }
  }
}

TEST(Elections, AFirstLeaderThatDiesAloneWithItsFirstEntryIsElectedAgain) {
  World world(1);
  const std::vector<Machine*> group = world.found(3);
  world.filter = [](auto&, auto&, const auto& message) {
    return !body_as<replica::Append>(message);
  };
  for (const std::size_t at : {0U, 1U}) group[at]->start();
  ASSERT_TRUE(world.run_until([&] { return group[0]->leads() || group[1]->leads(); }));
  for (const std::size_t at : {0U, 1U}) {
    group[at]->kill();
    group[at]->start();
  }
  world.filter = nullptr;
  EXPECT_TRUE(world.run_until([&] { return group[0]->node->applier().applied().index > 1; }));
}

TEST(Elections, TheLongerLogWinsThoughItsTermIsFarBehind) {
  Scene scene;
  scene[2].kill();
  ASSERT_OK(scene.put("k", "v"));
  scene[0].kill();
  {
    replica::StateMachine machine(scene[2].disk.store(), scene[2].disk, scene[2].self.id);
    replica::Storage storage(scene[2].disk, machine, scene.world.limits);
    storage.set_term(storage.standing().term + 2, 0);  // As two elections that were cut short do.
  }
  scene[2].start();
  EXPECT_EQ(&scene.leader(), &scene[1]);
  EXPECT_EQ(scene.get("k"), "v");
}

TEST(Elections, ALoneVoterLeadsInANewTermEachTime) {
  Scene scene(1);
  const replica::Term term = scene[0].node->consensus().term();
  scene[0].cut_power();
  scene[0].start();
  EXPECT_GT(scene.leader().node->consensus().term(), term);
}

TEST(Elections, ALeaderStaysWhileItAppliesALargeWriteSlowly) {
  Scene scene;
  const replica::Term term = scene[0].node->consensus().term();
  for (Machine* machine : scene.group) machine->job_time = 20s;
  const std::string value(100 * scene.world.limits.entry_bytes, 'v');
  const replica::Instant began = scene.world.now();
  for (int i = 0; i < 3; ++i) ASSERT_OK(scene.put("k", value));
  ASSERT_GT(scene.world.now() - began, 5 * replica::silence_timeout);
  EXPECT_EQ(scene.leader().node->consensus().term(), term);
  EXPECT_EQ(scene.get("k"), value);
}

TEST(Elections, ThePartsOfAWriteThatWasNeverFinishedAreDropped) {
  Scene scene;
  std::future<Status> write = Scene::start_write(
      scene[0], put_of("k", std::string(100 * scene.world.limits.entry_bytes, 'v')));
  const Index before = scene[0].log().last().index;
  ASSERT_TRUE(scene.world.run_until([&] { return scene[0].log().last().index > before; }));
  scene[0].kill();
  EXPECT_FALSE(write.get().ok());
  ASSERT_OK(scene.put("next", "v"));
  scene[0].start();
  EXPECT_TRUE(scene.converges());
  EXPECT_EQ(contents_of(scene[0].disk.store()), (Contents{{"/next", "v"}}));
}

TEST(Elections, AWriteAfterAPauseWaitsForNoHeartbeatThoughAMemberIsDown) {
  Scene scene;
  scene[2].kill();
  for (int i = 0; i < 30; ++i) {
    scene.world.run_for(scene.world.chance.up_to(1s));
    const replica::Instant began = scene.world.now();
    ASSERT_OK(scene.await(Scene::start_write(scene[0], put_of("k", "v"))));
    EXPECT_LT(scene.world.now() - began, 5ms);  // Of simulated time.
  }
}

TEST(Elections, ConcurrentRequestsShareAnEntryAndSeeEachOther) {
  Scene scene;
  const Index before = scene[0].log().last().index;
  const auto exchange = [&](std::optional<std::string_view> from,
                            std::optional<std::string_view> to) {
    return scene[0].submit(replica::Request::exchange("k", from, to));
  };
  Batch erase;
  erase.erase_range(Range::between("a", "l"));
  std::array answers{exchange(std::nullopt, "1"), exchange(std::nullopt, "2"),
                     exchange("1", "3"),          Scene::start_write(scene[0], erase),
                     exchange("3", "4"),          exchange(std::nullopt, "5")};
  std::vector<Code> codes;
  for (std::future<Status>& answer : answers)
    codes.push_back(scene.await(std::move(answer)).code());
  EXPECT_EQ(codes,
            (std::vector{Code::ok, Code::conflict, Code::ok, Code::ok, Code::conflict, Code::ok}));
  EXPECT_EQ(scene[0].log().last().index, before + 1);
  EXPECT_EQ(scene.get("k"), "5");
}

TEST(Elections, ALeaderThatClosesHandsOverWithNoTimeout) {
  Scene scene;
  scene[0].close();
  EXPECT_TRUE(scene.world.run_until(
      [&] { return !scene[0].is_up() && (scene[1].leads() || scene[2].leads()); },
      replica::silence_timeout / 2));
}

TEST(Elections, TheLeadGoesOnlyToAVoterThatIsThere) {
  Scene scene;
  ASSERT_OK(scene.transfer(scene[2].self.id));
  EXPECT_TRUE(scene[2].leads());
  EXPECT_OK(scene.transfer(scene[2].self.id));
  EXPECT_CODE(scene.transfer(9), not_found);
  scene[1].kill();
  scene.world.run_for(2s);
  EXPECT_TRUE(says(scene.transfer(scene[1].self.id), Code::busy, "has not caught up"));
  EXPECT_TRUE(scene[2].leads());
}

}  // namespace
}  // namespace mckv::test
