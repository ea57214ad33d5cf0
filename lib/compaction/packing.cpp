#include "compaction/packing.h"

#include "compaction/training.h"

namespace mckv::detail {
namespace {

bool has_packed_slice(const std::vector<TierPtr>& tiers, const Range& keys) {
  return std::ranges::any_of(tiers, [&](const TierPtr& tier) {
    const std::vector<Slice>& slices = tier->slices();
    auto slice = std::ranges::partition_point(
        slices, [&](const Slice& one) { return one.keys().end <= keys.begin; });
    for (; slice != slices.end() && !slice->keys().intersect(keys).empty(); ++slice) {
      if (slice->run().is_packed()) return true;
    }
    return false;
  });
}

}  // namespace

std::unique_ptr<Packing> Packing::of(Graph& graph, const Limits& limits,
                                     const std::vector<TierPtr>& tiers, bool packs_loose,
                                     MergeRoom& room, RunBuilder& builder) {
  if (!has_packed_slice(tiers, all_keys()) &&
      !(packs_loose && CompressionSettings(graph).has_any()))
    return nullptr;
  return std::make_unique<Packing>(graph, limits, tiers, packs_loose, room, builder);
}

Packing::Packing(Graph& graph, const Limits& limits, const std::vector<TierPtr>& tiers,
                 bool packs_loose, MergeRoom& room, RunBuilder& builder)
    : graph_(graph),
      limits_(limits),
      tiers_(tiers),
      packs_loose_(packs_loose),
      room_(room),
      builder_(builder),
      settings_(graph) {}

void Packing::enter(std::string_view key) {
  const Prefix prefix = Prefix::of(key);
  if (prefix_ == prefix) return;
  prefix_ = prefix;
  // The store's own records go with whatever is before them, and so end no run.
  is_prepared_ = !prefix.is_keyspace();
  if (is_prepared_) return;
  is_compressed_ = settings_.is_compressed(prefix);
  const bool was_packed = has_packed_slice(tiers_, prefix.stored({}));
  is_unpacking_ = was_packed && !is_compressed_ && room_.is_plentiful();
  packs_ = was_packed ? !is_unpacking_ : is_compressed_ && packs_loose_;
}

void Packing::prepare(std::string_view key) {
  enter(key);
  if (std::exchange(is_prepared_, true)) return;
  const Range keys{std::string(key), std::string(prefix_->end().bytes())};
  builder_.set_packing(
      packs_, packs_ ? choose_dictionary(graph_, limits_, room_.pages(), tiers_, keys) : nullptr);
}

std::optional<std::string> Packing::end_of_keepable(const Slice& slice, std::string_view key) {
  enter(key);
  const DictionaryPtr& dictionary = slice.run().dictionary();
  if (!prefix_->is_keyspace() || slice.run().is_packed() != packs_ ||
      (dictionary && !dictionary->is_fit(graph_.space())))
    return std::nullopt;
  return std::string(prefix_->next().bytes());
}

std::size_t Packing::add_blob(const Record& record, AllocationPtr pages, bool is_newest) {
  Blob blob{std::move(pages), std::string(record.value())};
  const auto reference = BlobReference::decode(blob.reference);
  const bool should_change =
      is_compressed_ ? packs_ && !reference.frame_bytes : reference.is_packed();
  // It is held twice until the step commits. One that is damaged is left for reads to report.
  const bool changes = should_change &&
                       room_.covers(reference.size_bytes + builder_.bytes_to_finish(record)) &&
                       (is_compressed_ || room_.is_plentiful());
  if (changes) {
    const AllocationPtr before = blob.pages;
    is_sound([&] {
      fits([&] { blob = recode_blob(graph_.space(), room_.pages(), blob, is_compressed_); });
    });
    if (blob.pages != before) builder_.note_written(*blob.pages, reference.size_bytes);
  }
  builder_.add({{Kind::blob, record.key(), blob.reference, record.expires()}, record.timestamp()},
               is_newest);
  builder_.add_blob(std::move(blob.pages), is_newest);
  return changes ? reference.size_bytes : 0;
}

}  // namespace mckv::detail
