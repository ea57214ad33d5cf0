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

// Those of the default keyspace have fields of their own.
Document named_ranges(const KeyspaceRanges& ranges) {
  Document array = Document::array();
  for (const KeyspaceRange& range : ranges) {
    if (range.keyspace.empty()) continue;
    array.push_back({{"keyspace", escape(range.keyspace)}, {"keys", range_object(range.keys)}});
  }
  return array;
}

Document name_array(const std::vector<std::string>& names) {
  Document array = Document::array();
  for (const std::string& name : names) array.push_back(escape(name));
  return array;
}

Document check_object(const CheckReport& report, const KeyspaceReport& keyspaces) {
  Document faults = Document::array();
  for (const Fault& fault : report.faults) {
    faults.push_back({{"file", printable(fault.file)},
                      {"offset", fault.offset},
                      {"keys", range_object(fault.keys)},
                      {"what", printable(fault.what)}});
    const Document named = named_ranges(keyspaces.faults.at(faults.size() - 1));
    if (!named.empty()) faults.back()["keyspaces"] = named;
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

std::string to_json(const Estimate& estimate) {
  return indented({{"keys", estimate.keys}, {"bytes", estimate.bytes}});
}

std::string to_json(const Stats& stats, std::size_t keyspaces,
                    const std::vector<KeyspaceSize>& sizes) {
  Document json = {{"medium", name_in(medium_names, stats.medium)},
                   {"guarantee", name_in(guarantee_names, stats.guarantee)},
                   {"shape", name_in(shape_names, stats.shape)},
                   {"nodes", stats.nodes},
                   {"runs", stats.runs},
                   {"depth", stats.depth},
                   {"live_bytes", stats.live_bytes},
                   {"used_bytes", stats.used_bytes},
                   {"pinned_bytes", stats.pinned_bytes},
                   {"file_bytes", stats.file_bytes}};
  if (keyspaces > 0) json["keyspaces"] = keyspaces;
  json["sizes"] = Document::array();
  for (const auto& [name, compression, footprint] : sizes) {
    json["sizes"].push_back({{"name", escape(name)},
                             {"compression", name_in(compression_names, compression)},
                             {"raw_bytes", footprint.raw_bytes},
                             {"stored_bytes", footprint.stored_bytes}});
  }
  return indented(json);
}

std::string to_json(const CheckReport& report, const KeyspaceReport& keyspaces) {
  return indented(check_object(report, keyspaces));
}

std::string to_json(const RecoveryReport& report, const KeyspaceReport& keyspaces,
                    const std::string& into) {
  Document json = {{"found", check_object(report.found, keyspaces)},
                   {"into", into.empty() ? Document() : Document(printable(into))},
                   {"keys", report.keys},
                   {"lost", range_array(report.lost)},
                   {"stale", range_array(report.stale)}};
  const Document lost = named_ranges(keyspaces.lost);
  const Document stale = named_ranges(keyspaces.stale);
  if (!keyspaces.names.empty() || keyspaces.names_in_doubt || !lost.empty() || !stale.empty()) {
    json["keyspaces"] = {{"names", name_array(keyspaces.names)},
                         {"renamed", name_array(keyspaces.renamed)},
                         {"names_in_doubt", keyspaces.names_in_doubt},
                         {"lost", lost},
                         {"stale", stale}};
  }
  return indented(json);
}

}  // namespace mckv::cli
