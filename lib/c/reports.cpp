// The C API: statistics, the graph, and the reports of `check` and `recover`.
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

 private:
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
template <class C, class Cpp>
class Mirrored : public C {
 public:
  explicit Mirrored(Result<Cpp> result) : C{}, original_(take(std::move(result))) {
    C::operator=(mirror_.of(original_));
  }

 private:
  Cpp original_;
  Mirror mirror_;
};

using MirroredGraph = Mirrored<mckv_graph, std::vector<NodeInfo>>;
using MirroredCheck = Mirrored<mckv_check_report, CheckReport>;
using MirroredRecovery = Mirrored<mckv_recovery_report, RecoveryReport>;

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

mckv_code mckv_get_graph(const mckv_db* db, mckv_graph** graph) {
  return c_api::produce(graph, [&] { return new c_api::MirroredGraph(c_api::db_of(db).graph()); });
}

void mckv_graph_free(mckv_graph* graph) { delete static_cast<c_api::MirroredGraph*>(graph); }

mckv_code mckv_check(const char* directory, mckv_progress progress, void* context,
                     mckv_check_report** report) {
  return c_api::produce(report, [&] {
    return new c_api::MirroredCheck(
        mckv::check(c_api::to_path(directory), c_api::to_progress(progress, context)));
  });
}

void mckv_check_report_free(mckv_check_report* report) {
  delete static_cast<c_api::MirroredCheck*>(report);
}

mckv_code mckv_recover(const char* directory, const char* into, mckv_progress progress,
                       void* context, mckv_recovery_report** report) {
  return c_api::produce(report, [&] {
    return new c_api::MirroredRecovery(mckv::recover(c_api::to_path(directory),
                                                     into == nullptr ? "" : into,
                                                     c_api::to_progress(progress, context)));
  });
}

void mckv_recovery_report_free(mckv_recovery_report* report) {
  delete static_cast<c_api::MirroredRecovery*>(report);
}

mckv_code mckv_check_attached(PMEMobjpool* pool, const PMEMoid* anchor, mckv_progress progress,
                              void* context, mckv_check_report** report) {
  return c_api::produce(report, [&] {
    return new c_api::MirroredCheck(
        mckv::check_attached(pool, anchor, c_api::to_progress(progress, context)));
  });
}

mckv_code mckv_recover_attached(PMEMobjpool* pool, PMEMoid* anchor, const char* into,
                                mckv_progress progress, void* context,
                                mckv_recovery_report** report) {
  return c_api::produce(report, [&] {
    return new c_api::MirroredRecovery(mckv::recover_attached(
        pool, anchor, into == nullptr ? "" : into, c_api::to_progress(progress, context)));
  });
}
