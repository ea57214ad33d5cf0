#include "recovery/salvage_names.h"

#include <set>

namespace mckv::detail {

bool NameSalvage::notice(std::string_view key, std::string_view value) {
  const Prefix prefix = Prefix::of(key);
  if (prefix.is_keyspace()) {
    if (std::exchange(previous_, prefix) != prefix) traces_[prefix].has_keys = true;
    return true;
  }
  if (key == last_prefix_key) {
    last_ = Prefix::of(value);
  } else if (key.starts_with(names_prefix)) {
    traces_[Prefix::of(value)].name = key.substr(names_prefix.size());
  } else if (key.starts_with(compression_prefix) && key != compression_prefix) {
    traces_[Prefix::of(key.substr(compression_prefix.size()))].is_compressed = true;
  } else if (!key.starts_with(own_prefix)) {
    traces_[prefix.labelled()].name = value;
  }
  return false;
}

void NameSalvage::finish(Salvaged& salvaged, const PutEntry& put) const {
  std::set<std::string> taken;
  std::vector<Prefix> nameless;
  // Damage can bring back a keyspace that was dropped. If its name was used again, the newer has
  // it.
  for (auto traced = traces_.rbegin(); traced != traces_.rend(); ++traced) {
    const auto& [prefix, traces] = *traced;
    if (prefix.is_default() || !prefix.is_keyspace()) continue;
    if (traces.name && taken.insert(*traces.name).second) {
      salvaged.names[prefix] = *traces.name;
    } else if (traces.has_keys) {
      nameless.push_back(prefix);
    }
  }
  for (std::size_t number = 1; !nameless.empty(); ++number) {
    std::string name = concat("recovered-", number);
    if (taken.contains(name)) continue;
    salvaged.renamed.push_back(name);
    salvaged.names[nameless.back()] = std::move(name);
    nameless.pop_back();
  }

  const Prefix last = traces_.empty() ? last_ : std::max(last_, traces_.rbegin()->first);
  if (!last.is_default()) put({Kind::value, last_prefix_key, last.bytes()});
  for (const auto& [prefix, name] : salvaged.names) {
    put({Kind::value, name_key(name), prefix.bytes()});
    put({Kind::value, prefix.end().bytes(), name});
  }
  for (const auto& [prefix, traces] : traces_) {
    if (!traces.is_compressed || !(prefix.is_default() || salvaged.names.contains(prefix)))
      continue;
    put({Kind::value, compression_prefix});
    put({Kind::value, compression_key(prefix), zstd_setting});
  }
}

}  // namespace mckv::detail
