// Members that are behind, in simulated groups.
#include "scene.h"

namespace mckv::test {
namespace {

bool is_installing(Machine& machine) { return machine.disk.has("image"); }

/// Its last member is down, and will need an image.
void leave_behind(Scene& scene) {
  ASSERT_OK(scene.put("erased", "v"));
  scene[2].kill();
  Batch batch;
  batch.erase("erased");
  ASSERT_OK(scene.await(Scene::start_write(scene[0], batch)));
  scene.outrun_the_log();
}

TEST(CatchingUp, AMemberThatWasAwayBrieflyIsSentOnlyWhatItMissed) {
  Scene scene;
  scene.outrun_the_log();
  scene[2].kill();
  ASSERT_OK(scene.put("k", "v"));
  std::size_t pieces = 0;
  scene.world.filter = [&](auto&, auto&, const auto& message) {
    pieces += body_as<replica::Piece>(message) != nullptr;
    return true;
  };
  scene[2].start();
  EXPECT_TRUE(scene.converges());
  EXPECT_EQ(pieces, 0);
  scene[2].kill();
  scene.outrun_the_log();
  scene[2].start();
  EXPECT_TRUE(scene.converges());
  EXPECT_GT(pieces, 1);
}

TEST(CatchingUp, TheLogStaysShortWhileAMemberIsStopped) {
  Scene scene;
  scene[2].pause(1h);
  for (int i = 0; i < 50; ++i) {
    scene.outrun_the_log();
    ASSERT_LT(scene[0].disk.size_bytes(), 8 * scene.world.limits.kept_log_bytes);
  }
}

TEST(CatchingUp, AKillAtAnyStepOfAnInstallLosesNoLaterWrite) {
  bool has_blown = true;
  for (std::uint64_t step = 1; has_blown; ++step) {
    Scene scene(3, step);
    leave_behind(scene);
    scene[2].disk.fuse = step;
    scene[2].start();
    scene.world.run_for(2s);
    has_blown = !scene[2].is_up();
    scene[2].disk.fuse = 0;
    scene[2].start();
    ASSERT_TRUE(has_blown || step > 40);

    scene.world.isolate(scene[1]);
    ASSERT_OK(scene.put("k", "v"));
    scene[0].cut_power();
    scene[2].cut_power();
    scene[2].start();
    scene.world.heal();
    ASSERT_EQ(scene.get("k"), "v") << step;
    ASSERT_TRUE(scene.converges()) << step;
  }
}

TEST(CatchingUp, TheLeaderMayDieAtAnyStepWhileASlowDiskTakesAnImage) {
  for (const bool during_install : {false, true}) {
    Scene scene;
    leave_behind(scene);
    scene[2].job_time = 6s;
    scene[2].start();
    ASSERT_TRUE(scene.world.run_until(
        [&] {
          return during_install ? is_installing(scene[2])
                                : scene[2].disk.has(replica::partial_image_name);
        },
        200s));
    scene[0].kill();
    scene.world.run_for(10s);
    scene[2].job_time = 2ms;
    ASSERT_OK(scene.put("k", "v"));
    EXPECT_TRUE(scene.converges());
  }
}

TEST(CatchingUp, ALeaderDeposedWithAWriteUnderWayWhileItSendsAnImageEndsLikeTheOthers) {
  for (const bool closes : {false, true}) {
    Scene scene;
    leave_behind(scene);
    scene[0].job_time = 2s;
    scene[2].start();
    ASSERT_TRUE(
        scene.world.run_until([&] { return scene[2].disk.has(replica::partial_image_name); }));
    scene.world.run_for(10ms);
    scene.world.isolate(scene[0]);
    EXPECT_CODE(scene.await(Scene::start_write(scene[0], put_of("k", "lost"))), io_error);
    ASSERT_OK(scene.put("other", "v"));
    scene.world.heal();
    closes ? scene[0].close() : scene[0].kill();
    scene.world.run_for(2s);
    scene[0].start();
    EXPECT_TRUE(scene.converges());
    EXPECT_EQ(scene.get("k"), "none");
  }
}

TEST(CatchingUp, WritesGoOnAndTheLogWaitsWhileAnImageIsSent) {
  Scene scene;
  leave_behind(scene);
  std::set<replica::Stamp> images;
  scene.world.filter = [&](auto&, auto&, const auto& message) {
    if (const auto* piece = body_as<replica::Piece>(message); piece && piece->image != 0)
      images.insert(piece->image);
    return true;
  };
  scene[2].job_time = 600ms;
  scene[2].start();
  const Index before = scene[0].log().last().index;
  for (int i = 0; i < 100 && scene[2].log().last().index < before; ++i) {
    ASSERT_OK(scene.await(Scene::start_write(scene[0], put_of("k", "v"))));
    scene.world.run_for(200ms);
  }
  EXPECT_GT(scene[0].log().last().index - before, 10);
  EXPECT_TRUE(scene.converges());
  EXPECT_EQ(images.size(), 1);
}

TEST(CatchingUp, LocalReadsKeepTheOldStateUntilAnImageIsWhole) {
  Scene scene;
  leave_behind(scene);
  scene[2].start();
  ASSERT_TRUE(scene.world.run_until([&] { return is_installing(scene[2]); }));
  std::set<bool> shows_filler;
  scene[2].disk.after_store_write = [&] {
    shows_filler.insert(scene[2].machine->local().get("filler0").ok());
  };
  ASSERT_TRUE(scene.world.run_until([&] { return !is_installing(scene[2]); }));
  scene[2].disk.after_store_write = nullptr;
  EXPECT_EQ(shows_filler, std::set{false});
  EXPECT_OK(scene[2].machine->local().get("filler0"));
}

TEST(CatchingUp, ALostStoreIsFetchedAgainAndMeanwhileItsMemberVotes) {
  Scene scene;
  scene.outrun_the_log();
  ASSERT_TRUE(scene.converges());
  scene.world.run_for(1s);
  scene[0].kill();
  scene[2].kill();
  scene[2].disk.lose_store();
  scene[2].start();
  ASSERT_FALSE(scene[2].node->applier().is_whole());
  EXPECT_EQ(&scene.leader(), &scene[1]);
  EXPECT_TRUE(scene.converges());
}

TEST(CatchingUp, ALoneMemberWhoseStoreIsLostSaysSo) {
  Scene scene(1);
  scene.outrun_the_log();
  scene[0].kill();
  scene[0].disk.lose_store();
  scene[0].start();
  EXPECT_TRUE(says(scene[0].stopped, Code::corruption, "no other member to ask"));
}

TEST(CatchingUp, AMemberWhoseDiskIsFullStopsAndLaterGoesOn) {
  Scene scene;
  scene[1].disk.is_full = true;
  scene.outrun_the_log();
  EXPECT_CODE(scene[1].stopped, no_space);
  scene[1].disk.is_full = false;
  scene[1].start();
  EXPECT_TRUE(scene.converges());
}

}  // namespace
}  // namespace mckv::test
