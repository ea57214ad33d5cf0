// The C API: statistics, the graph, the names of keyspaces, and the reports of `check` and
// `recover`.
#include <forward_list>
#include <memory>
#include <vector>

#include "c/boundary.h"

namespace mckv::detail::c_api {
namespace {

/// Turns C++ reports into C ones, and owns the arrays and bounds that those point to. Text and keys
/// stay where they are in the C++ report.
class Mirror {
 public:
  mckv_graph of(const std::vector<NodeInfo>& nodes) { return {array_of(nodes), nodes.size()}; }

  mckv_check_report of(const CheckReport& check) {
    return {.faults = array_of(check.faults),
            .fault_count = check.faults.size(),
            .nodes = check.nodes,
            .runs = check.runs,
            .records = check.records,
            .log_records = check.log_records,
            .used_bytes = check.used_bytes,
            .torn_tail = check.torn_tail};
  }

  mckv_recovery_report of(const RecoveryReport& recovery) {
    return {.found = of(recovery.found),
            .keys = recovery.keys,
            .lost = array_of(recovery.lost),
            .lost_count = recovery.lost.size(),
            .stale = array_of(recovery.stale),
            .stale_count = recovery.stale.size()};
  }

  mckv_names of(const std::vector<std::string>& names) { return {array_of(names), names.size()}; }

  mckv_keyspace_graph of(const KeyspaceGraph& graph) {
    return {of(graph.nodes), array_of(graph.edgesets)};
  }

  mckv_keyspace_report of(const WithKeyspaces<CheckReport>& check) {
    mckv_recovery_report report{};
    report.found = of(check.report);
    return of(report, check.keyspaces);
  }

  mckv_keyspace_report of(const WithKeyspaces<RecoveryReport>& recovery) {
    return of(of(recovery.report), recovery.keyspaces);
  }

 private:
  mckv_keyspace_report of(const mckv_recovery_report& report, const KeyspaceReport& keyspaces) {
    return {.report = report,
            .faults = array_of(keyspaces.faults),
            .lost = of(keyspaces.lost),
            .stale = of(keyspaces.stale),
            .names = of(keyspaces.names),
            .renamed = of(keyspaces.renamed),
            .names_in_doubt = keyspaces.names_in_doubt};
  }

  static mckv_bytes of(const std::string& name) { return to_bytes(name); }
  mckv_keyspace_range of(const KeyspaceRange& range) {
    return {of(range.keyspace), of(range.keys)};
  }
  mckv_keyspace_ranges of(const KeyspaceRanges& ranges) {
    return {array_of(ranges), ranges.size()};
  }
  const mckv_keyspace_ranges* of(const std::vector<KeyspaceRanges>& edgesets) {
    return array_of(edgesets);
  }
  const mckv_bytes* of(const std::optional<std::string>& bound) {
    return bound ? &bounds_.emplace_front(to_bytes(*bound)) : nullptr;
  }
  mckv_range of(const Range& range) { return {of(range.begin), of(range.end)}; }
  static mckv_run_info of(const RunInfo& run) { return {run.id, run.size_bytes}; }
  mckv_edge_info of(const EdgeInfo& edge) { return {edge.to, of(edge.edgeset), edge.link}; }
  mckv_fault of(const Fault& fault) {
    return {fault.file.c_str(), fault.offset, of(fault.keys), fault.what.c_str()};
  }
  mckv_node_info of(const NodeInfo& node) {
    return {.id = node.id,
            .in_dram = node.in_dram,
            .size_bytes = node.size_bytes,
            .runs = array_of(node.runs),
            .run_count = node.runs.size(),
            .edges = array_of(node.edges),
            .edge_count = node.edges.size()};
  }

  template <class Item>
  auto array_of(const std::vector<Item>& items) -> const decltype(of(items[0]))* {
    const auto array = std::make_shared<std::vector<decltype(of(items[0]))>>();
    for (const Item& item : items) array->push_back(of(item));
    arrays_.push_back(array);
    return array->data();
  }

  std::forward_list<mckv_bytes> bounds_;
  std::vector<std::shared_ptr<void>> arrays_;
};

/// The C report that the caller sees, and behind it all that it points to.
template <class C>
class Mirrored : public C {
 public:
  template <class Cpp>
  explicit Mirrored(Result<Cpp> result) : C{} {
    const auto original = std::make_shared<Cpp>(take(std::move(result)));
    original_ = original;
    C::operator=(mirror_.of(*original));
  }

 private:
  std::shared_ptr<void> original_;
  Mirror mirror_;
};

/// As `produce`, for a body that makes the C++ report.
template <class C>
mckv_code produce_report(C** report, const auto& make) noexcept {
  return produce(report, [&] { return std::make_unique<Mirrored<C>>(make()).release(); });
}

template <class C>
void free_report(C* report) {
  delete static_cast<Mirrored<C>*>(report);
}

const char* or_empty(const char* text) { return text == nullptr ? "" : text; }

}  // namespace
}  // namespace mckv::detail::c_api

mckv_stats mckv_get_stats(const mckv_db* db) {
  const mckv::Stats stats = db == nullptr ? mckv::Stats{} : db->db.stats();
  return {.medium = static_cast<mckv_medium>(stats.medium),
          .guarantee = static_cast<mckv_guarantee>(stats.guarantee),
          .shape = static_cast<mckv_shape>(stats.shape),
          .live_bytes = stats.live_bytes,
          .used_bytes = stats.used_bytes,
          .file_bytes = stats.file_bytes,
          .pinned_bytes = stats.pinned_bytes,
          .nodes = stats.nodes,
          .depth = stats.depth,
          .runs = stats.runs,
          .snapshots = stats.snapshots,
          .user_bytes = stats.user_bytes,
          .written_bytes = stats.written_bytes,
          .write_amplification = stats.write_amplification,
          .compactions = stats.compactions,
          .stalls = stats.stalls,
          .stall_microseconds = stats.stall_microseconds};
}

mckv_code mckv_get_keyspaces(const mckv_db* db, mckv_names** names) {
  return produce_report(names, [&] { return db_of(db).keyspaces(); });
}

mckv_code mckv_get_feeds(const mckv_db* db, mckv_names** names) {
  return produce_report(names, [&] { return db_of(db).feeds(); });
}

void mckv_names_free(mckv_names* names) { free_report(names); }

mckv_code mckv_get_graph(const mckv_db* db, mckv_graph** graph) {
  return produce_report(graph, [&] { return db_of(db).graph(); });
}

void mckv_graph_free(mckv_graph* graph) { free_report(graph); }

mckv_code mckv_get_keyspace_graph(const mckv_db* db, mckv_keyspace_graph** graph) {
  return produce_report(graph, [&] { return db_of(db).keyspace_graph(); });
}

void mckv_keyspace_graph_free(mckv_keyspace_graph* graph) { free_report(graph); }

mckv_code mckv_check(const char* directory, mckv_progress progress, void* context,
                     mckv_check_report** report) {
  return produce_report(
      report, [&] { return mckv::check(to_path(directory), to_progress(progress, context)); });
}

mckv_code mckv_recover(const char* directory, const char* into, mckv_progress progress,
                       void* context, mckv_recovery_report** report) {
  return produce_report(report, [&] {
    return mckv::recover(to_path(directory), or_empty(into), to_progress(progress, context));
  });
}

mckv_code mckv_check_attached(PMEMobjpool* pool, const PMEMoid* anchor, mckv_progress progress,
                              void* context, mckv_check_report** report) {
  return produce_report(
      report, [&] { return mckv::check_attached(pool, anchor, to_progress(progress, context)); });
}

mckv_code mckv_recover_attached(PMEMobjpool* pool, PMEMoid* anchor, const char* into,
                                mckv_progress progress, void* context,
                                mckv_recovery_report** report) {
  return produce_report(report, [&] {
    return mckv::recover_attached(pool, anchor, or_empty(into), to_progress(progress, context));
  });
}

void mckv_check_report_free(mckv_check_report* report) { free_report(report); }

void mckv_recovery_report_free(mckv_recovery_report* report) { free_report(report); }

mckv_code mckv_check_keyspaces(const char* directory, mckv_progress progress, void* context,
                               mckv_keyspace_report** report) {
  return produce_report(report, [&] {
    return mckv::check_keyspaces(to_path(directory), to_progress(progress, context));
  });
}

mckv_code mckv_recover_keyspaces(const char* directory, const char* into, mckv_progress progress,
                                 void* context, mckv_keyspace_report** report) {
  return produce_report(report, [&] {
    return mckv::recover_keyspaces(to_path(directory), or_empty(into),
                                   to_progress(progress, context));
  });
}

mckv_code mckv_check_attached_keyspaces(PMEMobjpool* pool, const PMEMoid* anchor,
                                        mckv_progress progress, void* context,
                                        mckv_keyspace_report** report) {
  return produce_report(report, [&] {
    return mckv::check_attached_keyspaces(pool, anchor, to_progress(progress, context));
  });
}

mckv_code mckv_recover_attached_keyspaces(PMEMobjpool* pool, PMEMoid* anchor, const char* into,
                                          mckv_progress progress, void* context,
                                          mckv_keyspace_report** report) {
  return produce_report(report, [&] {
    return mckv::recover_attached_keyspaces(pool, anchor, or_empty(into),
                                            to_progress(progress, context));
  });
}

void mckv_keyspace_report_free(mckv_keyspace_report* report) { free_report(report); }
