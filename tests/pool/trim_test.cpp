// Which free pages go back to the file system.
#include <gtest/gtest.h>

#include "space/space.h"
#include "support/memory_storage.h"

namespace mckv::detail {
namespace {

/// Remembers what it was asked to punch.
class PunchedStorage final : public test::MemoryStorage {
 public:
  PunchedStorage() : MemoryStorage({}) {}
  void punch(Extent extent) noexcept override { punched.push_back(extent); }

  std::vector<Extent> punched;
};

TEST(Trim, BreaksAHugePageUpOnlyBeyondItsSlack) {
  PunchedStorage storage;
  Space space(storage);
  space.thaw();
  std::vector<AllocationPtr> pieces;
  while (fits([&] { pieces.push_back(space.allocate(huge_page_bytes / 4, 1)); })) {
  }
  // Every other piece of the first half stays in use, so only the second has whole huge pages free.
  pieces.resize(pieces.size() / 2);
  for (std::size_t i = 0; i < pieces.size(); i += 2) pieces[i].reset();

  space.trim(0, 20 * mib);
  ASSERT_FALSE(storage.punched.empty());
  for (const Extent& extent : storage.punched) {
    EXPECT_EQ(extent.offset_bytes() % huge_page_bytes, 0U);
    EXPECT_EQ(extent.size_bytes() % huge_page_bytes, 0U);
  }
  EXPECT_LE(space.free_bytes(), 20 * mib);

  space.trim(mib, 2 * mib);
  EXPECT_EQ(space.free_bytes(), 3 * mib);
}

}  // namespace
}  // namespace mckv::detail
