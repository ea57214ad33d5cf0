#include "space/catalog.h"

#include <gtest/gtest.h>

#include "support/memory_storage.h"

namespace mckv::detail {
namespace {

constexpr std::uint64_t entry_count = 8;

std::string entry_of(std::uint64_t number) {
  return std::string(100 * kib, 'e') + std::to_string(number);
}

/// Takes all the free space, and gives back every second page.
std::vector<AllocationPtr> crumble(Space& space) {
  std::vector<AllocationPtr> pages;
  while (fits([&] { pages.push_back(space.allocate(page_bytes)); })) {
  }
  std::erase_if(
      pages, [](const AllocationPtr& page) { return page->pieces().front().extent.page % 2 == 0; });
  return pages;
}

TEST(Catalog, ALargeOneCommitsThoughNoTwoFreePagesAreNeighbours) {
  test::MemoryStorage storage({});
  std::uint64_t number = 0;
  const auto commit = [&](Catalog& catalog, std::uint64_t count) {
    for (; count-- != 0; ++number) catalog.commit({{number % entry_count, {entry_of(number)}}});
  };
  for (const bool reopened : {false, true}) {
    Space space(storage);
    Catalog catalog(space);
    catalog.prepare_for_writing();
    if (reopened) {
      EXPECT_TRUE(catalog.entries().at(0).bytes == entry_of(number - entry_count));
    } else {
      commit(catalog, 8 * entry_count);
    }
    const auto held = crumble(space);
    EXPECT_NO_THROW(commit(catalog, 8 * entry_count));
    space.freeze();  // As at a close, so that the journal is not wiped.
  }
}

TEST(Catalog, ASalvageFindsItsEntriesWithoutTheDescriptorsOrTheFirstFrame) {
  test::MemoryStorage storage({});
  Space space(storage);
  Catalog catalog(space);
  space.thaw();
  catalog.commit({{7, {"seven"}}});
  std::fill_n(storage.region(0).data + anchor_page * page_bytes, page_bytes - line_bytes, 'x');
  const std::string_view pages(storage.region(0).data, storage.region(0).size_bytes);
  storage.region(0).data[pages.find("seven")] = 'x';
  std::map<std::uint64_t, std::string> found;
  Catalog::scavenge(storage,
                    [&](std::uint64_t key, std::string_view bytes) { found[key] = bytes; });
  EXPECT_EQ(found[7], "seven");
}

}  // namespace
}  // namespace mckv::detail
