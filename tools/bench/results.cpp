#include "results.h"

#include <cerrno>
#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <system_error>

namespace mckv::bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Conditions, machine, medium, keys, value_bytes, overwrites,
                                   seconds, standard)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StoreResults, command, versions, figures)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SuiteResults, conditions, stores)

std::string to_json_text(const Results& results) {
  const nlohmann::json document{{"suites", results}};
  return document.dump(1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

Results load_results(const std::filesystem::path& file) {
  std::ifstream in(file);
  if (!in) throw std::system_error(errno, std::generic_category(), "cannot read " + file.string());
  try {
    return nlohmann::json::parse(in).at("suites").get<Results>();
  } catch (const std::exception& error) {
    throw std::runtime_error(file.string() + " is not a saved race: " + error.what());
  }
}

void combine(Results& results, const Results& later) {
  for (const auto& [name, suite] : later) {
    SuiteResults& kept = results[name];
    if (kept.conditions != suite.conditions) kept = {suite.conditions, {}};
    for (const auto& [store, measured] : suite.stores) kept.stores[store] = measured;
  }
}

}  // namespace mckv::bench
