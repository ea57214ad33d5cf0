// Giving back the regions that a store no longer needs.
#include "compaction/stragglers.h"
#include "engine/compactor.h"
#include "space/evacuation.h"

namespace mckv::detail {

void Compactor::shrink(const std::function<bool()>& may_rewrite) noexcept {
  Space& space = graph_.space();
  if (space.storage().region_count() == 1) return;
  const Lock lock(shrink_mutex_);
  note_failure(guarded([&] {
    const std::size_t spare_bytes = reserve_bytes(graph_, context_.policy);
    Evacuation evacuation(space, spare_bytes, regions_of_large_values(graph_));
    // On a full disk the reserve may be nowhere but in the regions that are to go. Looking for it
    // elsewhere then calls the evacuation off.
    const auto goes_on = [&] {
      if (space.is_evacuating()) space.keep_backed(spare_bytes);
      return space.is_evacuating();
    };
    move_stragglers([&] { return may_rewrite() && goes_on(); });
    if (!goes_on()) return;
    graph_.epochs().synchronize(reader_patience);
    graph_.restart_catalog();
    if (goes_on()) evacuation.remove_vacant();
  }));
}

void Compactor::move_stragglers(const std::function<bool()>& goes_on) {
  if (!goes_on()) return;
  if (writer_.logs().has_spare() || has_straggling_memtable(graph_)) flush();
  std::optional<std::string> done = "";
  for (const Range& keys : straggling_keys(graph_)) {
    while (done && done < keys.end) {
      if (!goes_on()) return;
      done = compact_path_of(*std::max(done, keys.begin)).end;
    }
  }
}

}  // namespace mckv::detail
