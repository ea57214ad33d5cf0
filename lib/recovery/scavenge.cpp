#include <algorithm>
#include <set>

#include "recovery/check.h"
#include "recovery/salvage.h"

namespace mckv::detail {
namespace {

/// A range tombstone stays true for good, so it does not matter which commit is the newest.
void scavenge_range_tombstones(BareStorage& storage, Findings& findings) {
  std::set<std::tuple<Timestamp, std::optional<std::string>, std::optional<std::string>>> seen;
  Catalog::scavenge(storage, [&](std::uint64_t key, std::string_view entry) {
    if (key <= sealed_id || key >= log_key(0) || entry.empty()) return;
    std::vector<RangeTombstone> tombstones;
    is_sound([&] {
      with_stand_ins(storage, [&] {
        Space space(storage);
        tombstones = range_tombstones_of_node(entry, space);
      });
    });
    for (RangeTombstone& tombstone : tombstones) {
      if (seen.emplace(tombstone.timestamp, tombstone.keys.begin, tombstone.keys.end).second) {
        findings.erased.push_back(std::move(tombstone));
      }
    }
  });
}

/// `rest` is the pages from the log's label to the end of its region.
void scavenge_log(BareStorage& storage, const Label& label, Extent rest, Findings& findings) {
  std::vector<Extent> extents = listed_extents(storage.resolve(rest), label);
  if (extents.empty()) {
    extents = {{rest.region, rest.page, std::min<std::uint32_t>(rest.pages, gib / page_bytes)}};
  }
  with_stand_ins(storage, [&] {
    Space space(storage);
    // As a log that is not fenced, for which only the watermark shows what was durable.
    Encoder entry;
    entry.fixed(label.owner_id);
    entry.number(0);
    Pages(storage, extents).encode(entry);
    entry.number(label.version());
    std::optional<Timestamp> last;
    const RedoLog log(space, label.number, entry.bytes());
    LogReader reader(log);
    check_log(storage, reader, last, findings);
  });
}

/// `dictionary_ids` gets one for each stretch that is added.
void scavenge_page(BareStorage& storage, Extent rest, Findings& findings,
                   std::vector<std::uint64_t>& dictionary_ids) {
  const char* data = storage.resolve(rest);
  const auto label = Label::read(data, rest);
  if (!label) return;
  if (label->is_log()) {
    is_sound([&] { scavenge_log(storage, *label, rest, findings); });
  } else if (!label->is_chunk()) {
    if (const auto content =
            Dictionary::read_copy({data, rest.size_bytes()}, rest, label->owner_id))
      is_sound([&] { findings.unpackers.try_emplace(label->owner_id, *content); });
  } else if (label->chunk_number() < max_chunks && label->used_bytes >= sizeof(Label) &&
             label->used_bytes + chunk_slack_bytes(label->version()) <=
                 std::min(max_chunk_bytes, rest.size_bytes())) {
    findings.stretches.push_back({label->owner_id,
                                  label->version(),
                                  position_of(address_of(label->chunk_number())),
                                  position_of(address_of(label->chunk_number() + 1)),
                                  {data, label->used_bytes}});
    dictionary_ids.push_back(label->dictionary_id());
  }
}

}  // namespace

void scavenge(BareStorage& storage, Findings& findings, Meter& meter) {
  const CheckReport report = findings.report;
  assert(findings.stretches.empty());
  std::vector<std::uint64_t> dictionary_ids;
  scavenge_range_tombstones(storage, findings);
  for (std::uint32_t number = 0; number < storage.region_count(); ++number) {
    const auto pages = static_cast<std::uint32_t>(storage.region(number).size_bytes / page_bytes);
    for (const Extent& extent : storage.written(number)) {
      for (std::uint32_t page = std::max<std::uint32_t>(extent.page, first_free_page);
           page < extent.page + extent.pages; ++page) {
        scavenge_page(storage, {number, page, pages - page}, findings, dictionary_ids);
      }
      meter.advance(extent.size_bytes());
    }
  }
  findings.unpackers.try_emplace(0);
  for (std::size_t i = 0; i < dictionary_ids.size(); ++i) {
    const auto found = findings.unpackers.find(dictionary_ids[i]);
    if (found != findings.unpackers.end()) findings.stretches[i].unpacker = &found->second;
  }
  findings.report = report;
}

}  // namespace mckv::detail
