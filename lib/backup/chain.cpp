#include "backup/chain.h"

namespace mckv::detail {

Chain::Chain(const Repository& repository, std::size_t place) {
  for (const Backup& backup : repository.chain_to(place)) {
    packs_.insert(packs_.begin(), repository.open_pack(backup));
    notes_ = packs_.front()->read_index(backup.index_offset);
  }
}

const Entry* Chain::seek(const Range& keys) {
  from_ = keys.begin.value_or("");
  end_ = keys.end;
  return settle();
}

const Entry* Chain::next() {
  (from_ = found_->entry()->key) += '\0';
  return settle();
}

const Entry* Chain::settle() {
  while (!end_ || from_ < *end_) {
    // The least key at which any pack says something, and the newest pack that does.
    found_ = nullptr;
    std::string_view least;
    std::optional<std::string_view> next_newer;
    for (const auto& pack : packs_) {
      pack->advance_to(from_);
      if (pack->entry() == nullptr) continue;
      const std::string_view key = std::max<std::string_view>(pack->entry()->key, from_);
      if (found_ != nullptr && key >= least) continue;
      if (found_ != nullptr) next_newer = least;
      found_ = pack.get();
      least = key;
      if (key == from_) break;
    }
    if (found_ == nullptr || (end_ && least >= *end_)) break;
    const Entry& entry = *found_->entry();
    if (entry.kind == Kind::value) return &entry;
    // A range hides only what is older.
    from_ = entry.kind == Kind::range
                ? std::string(std::min(entry.value, next_newer.value_or(entry.value)))
                : std::string(entry.key) + '\0';
  }
  return nullptr;
}

bool Chain::has(std::string_view key) {
  for (const auto& pack : packs_) {
    pack->advance_to(key);
    if (pack->entry() != nullptr && pack->entry()->key <= key)
      return pack->entry()->kind == Kind::value;
  }
  return false;
}

void Chain::for_each(const std::function<void(const Entry&)>& visit) {
  for (const Entry* entry = seek({}); entry != nullptr; entry = next())
    visit({Kind::value, entry->key, value(), entry->expires});
}

}  // namespace mckv::detail
