#include "graph/guide_maker.h"
#include "recovery/check.h"

namespace mckv::detail {

void check_guide(const Guide& guide, const Range& keys, Findings& findings) {
  const Storage& storage = guide.storage();
  const std::size_t blocks = guide.facts().blocks();
  const auto report = [&](std::size_t block, const char* what) {
    findings.add_fault(storage.locate(guide.pages().at(block * sizeof(DenseBlock))), keys,
                       concat("the guide to some runs ", what, "; compact the store to remove it"));
  };
  guide.pages().will_read(storage);
  for (std::size_t i = 0; i < blocks; ++i) {
    if (!is_sound([&] { std::ignore = guide.block(i); })) return report(i, "is damaged");
  }
  if (!is_sound([&] { std::ignore = guide.fences(); })) return report(blocks, "is damaged");

  // It can be worked out again only from sound runs. Damage in those has a fault of its own.
  std::optional<DenseIndex> wanted;
  if (!findings.report.ok() ||
      !is_sound([&] { wanted = GuideMaker(guide.tiers()).advance(SIZE_MAX); }))
    return;
  const char* const disagrees = "does not agree with them";
  if (wanted->size != guide.facts().entries) return report(0, disagrees);
  for (std::size_t i = 0; i < blocks; ++i) {
    wanted->blocks[i].checksum = guide.block(i).checksum;
    if (bytes_of(wanted->blocks[i]) != bytes_of(guide.block(i))) return report(i, disagrees);
  }
  for (std::size_t i = 0; i <= blocks; ++i) {
    if (wanted->fences[i] != guide.fences()[i]) return report(blocks, disagrees);
  }
}

}  // namespace mckv::detail
