// How much space the stored copies of one keyspace take.
#include <set>

#include "db/store.h"

namespace mckv::detail {
namespace {

/// Use it within one epoch.
class FootprintTally {
 public:
  void add(const Node& node, const Range& keys) {
    const NodeState& state = node.state();
    for (const MemtablePtr& memtable : state.memtables) add(*memtable, keys);
    for (const Buffer& buffer : state.buffers) add(buffer, keys);
    if (state.link.next) add(state.link, keys);
  }

  Footprint sum;

 private:
  void add(const Memtable& memtable, const Range& keys) {
    const auto segments = memtable.view.segments();
    if (!segments) return;
    for (const auto& segment : *segments) {
      for (std::size_t i = segment->rank(*keys.begin), end = segment->rank(*keys.end); i < end;
           ++i) {
        const LogRecord copy = (*segment)[i];
        const std::size_t blob_bytes =
            copy.kind() == Kind::blob ? round_up(BlobReference::size_of(copy.value()), page_bytes)
                                      : 0;
        add_plain(copy.size_bytes() + blob_bytes);
      }
    }
  }

  void add(const Buffer& buffer, const Range& keys) {
    const Range part = buffer.keys.intersect(keys);
    if (part.empty()) return;
    for (const TierPtr& tier : buffer.clip(part).tiers) {
      for (const Slice& slice : tier->slices()) add(slice);
    }
    if (buffer.next) add(*buffer.next, part);
  }

  void add(const Slice& slice) {
    const RunFacts& facts = slice.run().facts();
    sum.raw_bytes += slice.raw_bytes();
    sum.stored_bytes += slice.record_bytes() + slice.blob_bytes();
    add_plain(scale(facts.index_bytes(), slice.record_bytes(), facts.record_bytes));
    const DictionaryPtr& dictionary = slice.run().dictionary();
    if (dictionary && dictionaries_.insert(dictionary->id()).second)
      sum.stored_bytes += dictionary->size_bytes();
    for (const HeldBlob& blob : slice.blobs()) {
      slice.read(blob.position, group_);
      sum.raw_bytes +=
          round_up(BlobReference::size_of(group_.records().front().value()), page_bytes);
    }
  }

  void add_plain(std::size_t size_bytes) {
    sum.raw_bytes += size_bytes;
    sum.stored_bytes += size_bytes;
  }

  std::set<std::uint64_t> dictionaries_;
  Group group_;
};

}  // namespace

Footprint Store::footprint() {
  const Reading reading(*this);
  engine().catch_up();
  FootprintTally tally;
  tally.add(*graph().root(), keys_);
  require_present();
  return tally.sum;
}

}  // namespace mckv::detail
