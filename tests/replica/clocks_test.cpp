// Expiry, in simulated groups whose clocks are wrong.
#include "scene.h"

namespace mckv::test {
namespace {

TEST(Clocks, OneThatIsFarAheadEndsNoLeaseThoughItsMemberReadsAndLeads) {
  Scene scene;
  ASSERT_OK(scene.lease("k", 1h));
  ASSERT_TRUE(scene.converges());
  scene[1].clock_error = 48h;
  EXPECT_OK(scene[1].machine->local().get("k"));
  ASSERT_OK(scene[1].disk.store().compact());
  ASSERT_OK(scene.transfer(scene[1].self.id));
  scene[0].kill();
  scene.world.run_for(5s);
  EXPECT_EQ(scene.get("k"), "held");
  EXPECT_CODE(scene.await(scene[1].submit(replica::Request::exchange("k", std::nullopt, "mine"))),
              conflict);
}

TEST(Clocks, ALeaderThatIsFarBehindKeepsNoLease) {
  Scene scene;
  scene[0].clock_error = -48h;
  ASSERT_OK(scene.lease("k", 2s));
  scene.world.run_for(2010ms);
  EXPECT_OK(scene.await(scene[0].submit(replica::Request::exchange("k", std::nullopt, "mine"))));
}

TEST(Clocks, ALeaseEndsOnTimeAndOnAnIdleGroupToo) {
  Scene scene;
  ASSERT_OK(scene.lease("k", 500ms));
  ASSERT_OK(scene.lease("later", 5s));
  scene.world.run_for(450ms);
  EXPECT_EQ(scene.get("k"), "held");
  scene.world.run_for(50ms);
  EXPECT_EQ(scene.get("k"), "none");
  scene.world.run_for(6s);
  EXPECT_CODE(scene[1].machine->local().get("later"), not_found);
  // With nothing left to expire, nothing is written.
  const Index last = scene[0].log().last().index;
  scene.world.run_for(10s);
  EXPECT_EQ(scene[0].log().last().index, last);
}

TEST(Clocks, AfterMostWereAheadWhatExpiredStaysGoneAndNewLeasesLast) {
  Scene scene;
  ASSERT_OK(scene.lease("before", 1h));
  scene[2].kill();
  for (const Duration error : {Duration(48h), Duration()}) {
    scene[0].clock_error = scene[1].clock_error = error;
    scene.world.run_for(2s);
  }
  ASSERT_OK(scene.lease("after", 1h));
  scene[1].cut_power();
  for (Machine* machine : scene.group) machine->start();
  EXPECT_TRUE(scene.converges());
  EXPECT_EQ(scene.get("before"), "none");
  EXPECT_EQ(scene.get("after"), "held");
}

}  // namespace
}  // namespace mckv::test
