// The library's own checks of its reasoning catch what they are for.
#include "db/store.h"
#include "db/testing.h"
#include "support/data.h"

#ifndef NDEBUG

namespace mckv::test {
namespace {

TEST(AssertionsDeathTest, LocksTakenOutOfOrder) {
  detail::Mutex outer(detail::Rank::node);
  detail::Mutex inner(detail::Rank::graph);
  const auto take = [](detail::Mutex& first, detail::Mutex& second) {
    const detail::Lock one(first);
    const detail::Lock other(second);
  };
  take(outer, inner);
  EXPECT_DEATH(take(inner, outer), "may_wait_for");
}

TEST(AssertionsDeathTest, AStepThatLeavesKeysWithNoPath) {
  const Scratch scratch;
  const auto narrow_the_top = [&] {
    Db db = *detail::open_tuned(scratch.path(), {}, {.workers = detail::Workers::none});
    put_numbered(db, 0, 10);
    ASSERT_OK(db.flush());
    detail::Graph& graph = detail::store_of(db).graph();
    detail::NodeState state = graph.draft(*graph.top());
    state.buffers.front().keys.end = "\xff";
    graph.apply(detail::Step().then(graph.top(), std::move(state)));
  };
  EXPECT_DEATH(narrow_the_top(), "is_well_formed");
}

}  // namespace
}  // namespace mckv::test

#endif
