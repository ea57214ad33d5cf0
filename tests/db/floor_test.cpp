#include "db/store.h"
#include "db/testing.h"
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

TEST(TheFloor, ThatWasSyncedOutlivesTheTearingOfAllThatWasStoredAfterIt) {
  const SetClock clock;
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.medium = Medium::file});
  const auto see_expire = [&](int second) {
    const Time expires = SetClock::start + std::chrono::seconds(second);
    ASSERT_OK(db.put(std::to_string(second), "v", expires));
    SetClock::set(expires);
    EXPECT_CODE(db.get(std::to_string(second)), not_found);
  };
  see_expire(1);
  ASSERT_OK(db.sync());
  const detail::Storage& storage = detail::store_of(db).engine().storage();
  const std::string_view place = detail::StoredFloor::place(storage);
  const std::string synced(place);
  const detail::WallTime synced_time = detail::StoredFloor::load(storage).floor.top();
  for (int second = 2; second < 12; ++second) see_expire(second);

  for (std::size_t at = 0; at < place.size(); ++at) {
    if (place[at] != synced[at]) const_cast<char&>(place[at]) ^= 0x55;
  }
  EXPECT_EQ(detail::StoredFloor::load(storage).floor.top(), synced_time);
}

}  // namespace
}  // namespace mckv::test
