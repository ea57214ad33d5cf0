// Where the parts of a sound store lie, so that damage can be aimed at them.
#pragma once

#include <array>
#include <map>
#include <set>
#include <vector>

#include "graph/stored_graph.h"
#include "root/log_reader.h"

namespace mckv::test {

enum class Part { chunk, index, blob, catalog, log, guide, dictionary };
inline constexpr std::array every_part = {Part::chunk, Part::index, Part::blob,      Part::catalog,
                                          Part::log,   Part::guide, Part::dictionary};

/// It views the storage, which must outlive it.
class Anatomy {
 public:
  explicit Anatomy(detail::Storage& storage)
      : space_(storage), catalog_(space_), graph_(detail::StoredGraph::load(catalog_, space_)) {
    add_catalog(storage);
    for (const detail::RedoLog& log : graph_.logs) add_log(log);
    if (!graph_.top) return;
    for_each_node(graph_.top, [&](const auto&, const detail::NodeState& state, std::size_t) {
      for (const detail::Buffer& buffer : state.buffers) {
        for (const detail::TierPtr& tier : buffer.tiers) {
          for (const detail::Slice& slice : tier->slices()) add_slice(slice);
        }
        for (const auto& guided : buffer.guides) add_guide(*guided.guide);
      }
    });
  }

  /// The catalog's are its commit word, its descriptor and its journal, in that order. Each log's
  /// are its header and then its records.
  [[nodiscard]] const std::vector<std::string_view>& spans(Part part) const {
    return spans_[static_cast<std::size_t>(part)];
  }
  [[nodiscard]] const std::vector<const detail::Slice*>& slices() const { return slices_; }
  [[nodiscard]] const std::vector<const detail::Guide*>& guides() const { return guides_; }
  [[nodiscard]] const std::vector<detail::RedoLog>& logs() const { return graph_.logs; }
  [[nodiscard]] std::uint64_t journal_id() const { return journal_id_; }

 private:
  void add(Part part, const detail::Pages& pages, std::size_t offset, std::size_t size_bytes) {
    if (size_bytes != 0 && seen_.insert(pages.at(offset)).second) {
      pages.collect(spans_[static_cast<std::size_t>(part)], offset, size_bytes);
    }
  }

  void add_catalog(const detail::Storage& storage) {
    using detail::line_bytes;
    const char* anchor = catalog_anchor(storage);
    detail::CommitWord word;
    word.decode(detail::load<std::uint64_t>(anchor));
    const char* frame = anchor + (word.journal == 0 ? 1 : 32) * line_bytes;
    const std::string_view descriptor(frame, 8 + detail::load<std::uint32_t>(frame + 4));
    spans_[static_cast<std::size_t>(Part::catalog)] = {{anchor, 8}, descriptor};
    detail::Decoder decoder(descriptor.substr(8), "the descriptor");
    journal_id_ = decoder.fixed<std::uint64_t>();
    add(Part::catalog, {storage, detail::Pages::decode(decoder)}, 0, word.lines * line_bytes);
  }

  void add_log(const detail::RedoLog& log) {
    detail::LogReader reader(log);
    std::size_t end = 0;
    while (const detail::LogRecord record = reader.read(end)) {
      end += record.size_bytes();
      if (record.kind() != detail::Kind::blob) continue;
      const auto blob = detail::BlobReference::decode(record.value());
      add(Part::blob, {space_.storage(), blob.extents}, 0, blob.size_bytes);
    }
    add(Part::log, *log.pages(), 0, detail::RedoLog::extents_offset + 8);
    add(Part::log, *log.pages(), detail::RedoLog::header_bytes, end);
  }

  void add_guide(const detail::Guide& guide) {
    guides_.push_back(&guide);
    add(Part::guide, guide.pages(), 0, guide.facts().fence_offset() + guide.facts().fence_bytes);
  }

  void add_slice(const detail::Slice& slice) {
    slices_.push_back(&slice);
    add(Part::index, slice.run().index(), 0, slice.run().facts().index_bytes());
    for (const auto& chunk : slice.chunks()) add(Part::chunk, *chunk.pages, 0, chunk.used_bytes);
    if (const detail::DictionaryPtr& dictionary = slice.run().dictionary()) {
      for (const auto& copy : dictionary->copies())
        add(Part::dictionary, *copy, 0, detail::load<detail::Label>(copy->at(0)).used_bytes);
    }
    for (const auto& blob : slice.blobs()) {
      detail::Group group;
      slice.read(blob.position, group);
      add(Part::blob, *blob.pages, 0,
          detail::BlobReference::decode(group.records()[0].value()).stored_bytes());
    }
  }

  detail::Space space_;
  detail::Catalog catalog_;
  detail::StoredGraph graph_;
  std::array<std::vector<std::string_view>, every_part.size()> spans_;
  std::set<const char*> seen_;
  std::vector<const detail::Slice*> slices_;
  std::vector<const detail::Guide*> guides_;
  std::uint64_t journal_id_ = 0;
};

}  // namespace mckv::test
