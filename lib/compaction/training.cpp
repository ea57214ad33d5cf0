#include "compaction/training.h"

#include "base/strides.h"
#include "record/keyspace_layout.h"
#include "run/group_packer.h"
#include "run/group_writer.h"
#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

constexpr std::size_t sample_bytes = kib;
/// A keyspace with no dictionary is first judged by this many groups, and dictionaries by that
/// many.
constexpr std::size_t first_samples = 24;
constexpr std::size_t trial_samples = 96;
/// A dictionary is trained on this many times its size.
constexpr std::size_t samples_ratio = 32;
/// Each copy of one takes at most this part of the records that it is for, unpacked.
constexpr std::size_t dictionary_part = 128;
constexpr std::size_t most_dictionary_bytes = 32 * kib;
/// One is kept while it has this many hundredths of its first gain.
constexpr std::size_t kept_gain_percent = 80;
constexpr std::size_t most_candidates = 3;

/// Groups as a merge would make them, as zstd would see them, from about `count` places. Another
/// `seed` gives others.
Samples take_samples(const std::vector<Slice>& slices, std::size_t raw_bytes, std::size_t count,
                     std::uint64_t seed) {
  Samples samples;
  Strides strides(raw_bytes, std::min(count, raw_bytes / sample_bytes + 1), seed << 32);
  GroupWriter writer;
  std::vector<char> room;
  for (const Slice& slice : slices) {
    SliceReader reader(slice);
    strides.pass(slice.raw_bytes(), [&](std::size_t byte) {
      reader.move_to(slice.position_holding(byte));
      const std::size_t room_bytes =
          std::max(sample_bytes, GroupWriter::most_bytes(*reader.record()));
      room.resize(room_bytes + group_slack_bytes);
      writer.start({room.data(), room_bytes}, *reader.record(), sample_bytes);
      for (reader.next(); reader.record() != nullptr && writer.try_add(*reader.record());)
        reader.next();
      samples.add(framed_part({room.data(), writer.finish(0)}).substr(0, max_raw_group_bytes));
    });
  }
  return samples;
}

/// Whether the samples shrink when they are packed as one, which is all that a dictionary mimics.
bool is_promising(const Samples& samples) {
  return is_worth_packing(samples.bytes.size(), Packer().pack(samples.bytes).size());
}

/// Measures dictionaries on one set of samples.
class Trial {
 public:
  explicit Trial(Samples samples) : samples_(std::move(samples)) {}

  [[nodiscard]] const Samples& samples() const { return samples_; }
  /// As `Dictionary::gain`.
  std::size_t gain_of(std::string_view dictionary) {
    if (bare_bytes_ == 0) bare_bytes_ = packed_bytes({});
    return 1000 - 1000 * std::min(packed_bytes(dictionary), bare_bytes_) / bare_bytes_;
  }

 private:
  [[nodiscard]] std::size_t packed_bytes(std::string_view dictionary) const {
    Packer packer(dictionary);
    std::size_t total_bytes = 1;
    for (std::string_view rest = samples_.bytes; const std::size_t size_bytes : samples_.sizes) {
      total_bytes += packer.pack(rest.substr(0, size_bytes)).size();
      rest.remove_prefix(size_bytes);
    }
    return total_bytes;
  }

  Samples samples_;
  std::size_t bare_bytes_ = 0;
};

/// Some that the keyspace has: those of `slices` first, and then those of its newest runs.
std::vector<DictionaryPtr> candidates(Graph& graph, const std::vector<Slice>& slices,
                                      const Range& keyspace) {
  std::multimap<Timestamp, DictionaryPtr, std::greater<>> by_rank;
  for (const Slice& slice : slices) by_rank.emplace(end_of_time, slice.run().dictionary());
  graph.for_each_stored([&](const NodePtr&, const NodeState& state) {
    for (const Buffer& buffer : state.buffers) {
      if (buffer.keys.intersect(keyspace).empty()) continue;
      for (const TierPtr& tier : buffer.tiers) {
        for (const Slice& slice : tier->slices()) {
          if (slice.run().dictionary() && !slice.keys().intersect(keyspace).empty())
            by_rank.emplace(slice.run().facts().newest, slice.run().dictionary());
        }
      }
    }
  });
  std::vector<DictionaryPtr> found;
  for (const auto& [rank, dictionary] : by_rank) {
    if (dictionary && found.size() < most_candidates && std::ranges::count(found, dictionary) == 0)
      found.push_back(dictionary);
  }
  return found;
}

}  // namespace

DictionaryPtr choose_dictionary(Graph& graph, const Limits& limits, Reservation& room,
                                const std::vector<TierPtr>& tiers, const Range& keys) {
  std::vector<Slice> slices;
  std::size_t raw_bytes = 0;
  for (const TierPtr& tier : tiers) {
    for (const Slice& slice : tier->slices()) {
      if (auto part = slice.clip(keys))
        raw_bytes += slices.emplace_back(std::move(*part)).raw_bytes();
    }
  }
  const auto known = candidates(graph, slices, Prefix::of(*keys.begin).stored({}));
  const bool may_train = raw_bytes >= limits.least_trained_bytes;
  if (known.empty() &&
      !(may_train && is_promising(take_samples(slices, raw_bytes, first_samples, 0))))
    return nullptr;

  const std::size_t copy_bytes = std::clamp(round_down(raw_bytes / dictionary_part, page_bytes),
                                            page_bytes, most_dictionary_bytes);
  Trial trial(take_samples(slices, raw_bytes, trial_samples, 1));
  DictionaryPtr best;
  std::size_t best_gain = 0;
  for (const DictionaryPtr& dictionary : known) {
    if (!dictionary->is_fit(graph.space())) continue;
    const std::string_view content = dictionary->read(*dictionary->copies()[0]).value_or("");
    const std::size_t gain = trial.gain_of(content);
    const bool is_outgrown = copy_bytes > 2 * dictionary->copies()[0]->size_bytes();
    if (!is_outgrown && 100 * gain >= kept_gain_percent * dictionary->gain()) return dictionary;
    if (gain > best_gain) std::tie(best, best_gain) = std::pair(dictionary, gain);
  }
  if (!may_train || !is_promising(trial.samples())) return best;

  const std::string content = train_dictionary(
      take_samples(slices, raw_bytes, samples_ratio * copy_bytes / sample_bytes, 2),
      copy_bytes - Dictionary::header_bytes);
  // Even if it is no better, it has the gain that later merges should expect.
  if (const std::size_t gain = content.empty() ? 0 : trial.gain_of(content); gain != 0)
    fits([&] { best = Dictionary::write(graph.space(), room, content, gain); });
  return best;
}

}  // namespace mckv::detail
