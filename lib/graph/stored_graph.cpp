#include "graph/stored_graph.h"

#include <map>

#include "graph/well_formed.h"

namespace mckv::detail {
namespace {

/// An entry for a node starts with this, where one of version 1 starts with its level.
constexpr std::uint64_t node_mark = 127;
static_assert(node_mark > max_graph_depth);

std::uint64_t id_of(const NodePtr& node) { return node ? node->id() : 0; }

/// A node's entry up to its link. The ids that its edges lead to go to `children`.
NodeState decode_buffers(Decoder& decoder, Space& space, KnownRuns& known,
                         std::vector<std::uint64_t>& children) {
  NodeState state;
  std::uint64_t level = decoder.number();
  const std::uint32_t version = level == node_mark ? record_version : first_format_version;
  if (level == node_mark) level = decoder.number();
  decoder.require(level <= max_graph_depth);
  decoder.bound_prefix = implied_prefix(version);
  state.level = static_cast<unsigned>(level);
  state.buffers.resize(decoder.count());
  for (Buffer& buffer : state.buffers) {
    buffer.keys = decode_range(decoder);
    children.push_back(decoder.number());
    buffer.tiers.resize(decoder.count());
    for (TierPtr& tier : buffer.tiers) tier = Tier::decode(decoder, version, space, known);
  }
  return state;
}

class NodeLoader {
 public:
  NodeLoader(const Catalog& catalog, Space& space, NodeCache& cache)
      : entries_(catalog.entries()), space_(space), cache_(cache) {}

  [[nodiscard]] std::size_t loaded() const { return nodes_.size(); }

  NodePtr load(std::uint64_t id, const Range& inset, unsigned depth) {
    const auto entry = entries_.find(id);
    if (id <= sealed_id || id >= log_key(0) || entry == entries_.end()) {
      fail_graph(inset, "an edge leads to node ", id, ", which is not in the catalog");
    }
    if (!nodes_.emplace(id, nullptr).second || depth > max_graph_depth) {
      fail_graph(inset, "node ", id, " is on a cycle, or on more than one search path");
    }
    NodeCache::Known& known = cache_.nodes[id];
    if (!known.node || known.entry != entry->second.bytes || known.node->state().keys() != inset)
      known = decode(id, entry->second.bytes, inset);

    // A node never changes, so one whose edges must lead elsewhere is copied.
    const NodeState& state = known.node->state();
    std::optional<NodeState> changed;
    const auto draft = [&]() -> NodeState& { return changed ? *changed : changed.emplace(state); };
    // Right to left, so that the node that a link leads to is there before the link.
    for (std::size_t i = known.children.size(); i-- != 0;) {
      if (known.children[i] == 0) continue;
      NodePtr child = load(known.children[i], state.buffers[i].keys, depth + 1);
      if (child != state.buffers[i].next) draft().buffers[i].next = std::move(child);
    }
    // No search needs a stored link, so one may outlive the node that it led to.
    const auto found = nodes_.find(known.linked);
    if (NodePtr linked = found != nodes_.end() ? found->second : nullptr; linked != state.link.next)
      draft().link.next = std::move(linked);
    if (changed) known.node = std::make_shared<Node>(id, std::move(*changed));
    return nodes_[id] = known.node;
  }

  void forget_the_rest() {
    std::erase_if(cache_.nodes,
                  [this](const auto& known) { return !nodes_.contains(known.first); });
    const auto is_unused = [](const auto& known) { return known.second.use_count() <= 1; };
    std::erase_if(cache_.known.runs, is_unused);
    std::erase_if(cache_.known.dictionaries, is_unused);
  }

 private:
  /// The node has no edges yet.
  NodeCache::Known decode(std::uint64_t id, const std::string& entry, const Range& inset) {
    NodeCache::Known known{.entry = entry};
    Decoder decoder(entry, "the catalog's entry for a node");
    NodeState state = decode_buffers(decoder, space_, cache_.known, known.children);
    if (const std::string fault = fault_of(id, state, inset); !fault.empty())
      fail_graph(inset, fault);
    known.linked = decoder.number();
    if (known.linked != 0) {
      state.link.keys = decode_range(decoder);
      decoder.require(state.link.keys.begin == inset.end);
    }
    while (!decoder.done()) {
      Buffer& buffer = state.buffers[decoder.number(state.buffers.size() - 1)];
      const std::size_t before = buffer.guides.size();
      buffer.add_guide(Guide::decode(decoder, space_, buffer.tiers));
      decoder.require(buffer.guides.size() > before);
    }
    known.node = std::make_shared<Node>(id, std::move(state));
    return known;
  }

  template <class... Parts>
  [[noreturn]] void fail_graph(const Range& keys, const Parts&... parts) const {
    space_.storage().fail_at(catalog_anchor(space_.storage()), concat(parts...), keys);
  }

  const Catalog::Entries& entries_;
  Space& space_;
  NodeCache& cache_;
  std::map<std::uint64_t, NodePtr> nodes_;
};

}  // namespace

std::string encode_head(Timestamp flushed, const NodePtr& top, const History& history) {
  if (flushed == 0 && !top) return {};  // A new store's catalog is empty.
  Encoder encoder;
  encoder.number(flushed);
  encoder.number(id_of(top));
  history.encode(encoder);
  return encoder.take();
}

std::string encode_node(const NodeState& state) {
  Encoder encoder;
  encoder.number(node_mark);
  encoder.number(state.level);
  encoder.number(state.buffers.size());
  for (const Buffer& buffer : state.buffers) {
    encode_range(encoder, buffer.keys);
    encoder.number(id_of(buffer.next));
    encoder.number(buffer.tiers.size());
    for (const TierPtr& tier : buffer.tiers) tier->encode(encoder);
  }
  encoder.number(id_of(state.link.next));
  if (state.link.next) encode_range(encoder, state.link.keys);
  for (std::size_t i = 0; i < state.buffers.size(); ++i) {
    const Buffer& buffer = state.buffers[i];
    for (const auto& [guide, first] : buffer.guides) {
      encoder.number(i);
      guide->encode(encoder, buffer.tiers);
    }
  }
  return encoder.take();
}

std::vector<RangeTombstone> range_tombstones_of_node(std::string_view entry, Space& space) {
  Decoder decoder(entry, "the catalog's entry for a node");
  KnownRuns known;
  std::vector<std::uint64_t> children;
  std::vector<RangeTombstone> tombstones;
  for (const Buffer& buffer : decode_buffers(decoder, space, known, children).buffers) {
    for (const TierPtr& tier : buffer.tiers) tier->ranges().collect(tombstones);
  }
  return tombstones;
}

StoredGraph StoredGraph::load(Catalog& catalog, Space& space, NodeCache& cache) {
  StoredGraph graph;
  NodeLoader loader(catalog, space, cache);
  std::size_t nodes = 0;
  for (const auto& [key, entry] : catalog.entries()) {
    if (key == head_key) {
      Decoder decoder(entry.bytes, "the head of the catalog");
      graph.flushed = decoder.number(end_of_time - 1);
      if (const std::uint64_t top = decoder.number(); top != 0)
        graph.top = loader.load(top, all_keys(), 1);
      graph.history = History::decode(decoder);
    } else if (key < log_key(0)) {
      graph.last_id = key;
      ++nodes;
    } else {
      catalog.keep(key, graph.logs.emplace_back(space, key - log_key(0), entry.bytes).pages());
    }
  }
  if (nodes != loader.loaded())
    fail(Code::corruption, "the catalog has a node that no search can reach");
  loader.forget_the_rest();
  return graph;
}

}  // namespace mckv::detail
