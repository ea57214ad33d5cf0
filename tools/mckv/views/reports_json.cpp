#include <nlohmann/json.hpp>

#include "views/names.h"
#include "views/reports.h"

namespace mckv::cli {
namespace {

using Document = nlohmann::ordered_json;

// In the order of `Guarantee`.
constexpr std::array<std::string_view, 3> guarantee_names = {"process_crash",
                                                             "power_loss_after_sync", "power_loss"};

// Keys are escaped as `--escaped` reads them, because a JSON string cannot hold every byte.
Document bound(const std::optional<std::string>& key) {
  return key ? Document(escape(*key)) : Document();
}

Document range_object(const Range& range) {
  return {{"begin", bound(range.begin)}, {"end", bound(range.end)}};
}

Document range_array(const std::vector<Range>& ranges) {
  Document array = Document::array();
  for (const Range& range : ranges) array.push_back(range_object(range));
  return array;
}

Document check_object(const CheckReport& report) {
  Document faults = Document::array();
  for (const Fault& fault : report.faults) {
    faults.push_back({{"file", printable(fault.file)},
                      {"offset", fault.offset},
                      {"keys", range_object(fault.keys)},
                      {"what", printable(fault.what)}});
  }
  return {{"ok", report.ok()},
          {"nodes", report.nodes},
          {"runs", report.runs},
          {"records", report.records},
          {"log_records", report.log_records},
          {"used_bytes", report.used_bytes},
          {"torn_tail", report.torn_tail},
          {"faults", faults}};
}

std::string indented(const Document& json) { return json.dump(2) + '\n'; }

}  // namespace

std::string to_json(const Stats& stats) {
  return indented({{"medium", name_in(medium_names, stats.medium)},
                   {"guarantee", name_in(guarantee_names, stats.guarantee)},
                   {"shape", name_in(shape_names, stats.shape)},
                   {"nodes", stats.nodes},
                   {"runs", stats.runs},
                   {"depth", stats.depth},
                   {"live_bytes", stats.live_bytes},
                   {"used_bytes", stats.used_bytes},
                   {"file_bytes", stats.file_bytes}});
}

std::string to_json(const CheckReport& report) { return indented(check_object(report)); }

std::string to_json(const RecoveryReport& report, const std::string& into) {
  return indented({{"found", check_object(report.found)},
                   {"into", into.empty() ? Document() : Document(printable(into))},
                   {"keys", report.keys},
                   {"lost", range_array(report.lost)},
                   {"stale", range_array(report.stale)}});
}

}  // namespace mckv::cli
