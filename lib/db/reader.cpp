#include <mckv/snapshot.h>

#include <array>

#include "db/entries.h"
#include "db/store.h"
#include "graph/lookahead.h"
#include "graph/search.h"

namespace mckv {
namespace {

using detail::AsOf;
using detail::Checked;
using detail::HashedKey;
using detail::Reading;
using detail::Record;
using detail::Store;

/// The record with the value of `key`, or none. Call it while reading.
Record find_live(Store& store, const detail::Instant* instant, std::string_view key) {
  const HashedKey hashed(Checked::checked_key(key));
  const AsOf as_of =
      instant != nullptr ? AsOf::instant(instant->timestamp()) : AsOf::present(store.graph());
  store.engine().advise(count_get(store.graph(), key));
  return search(store.graph(), hashed, as_of).live();
}

/// `value` is left alone on failure.
Status copy_value(Store& store, Record live, std::string& value) {
  if (!live) return Status(Code::not_found);
  std::string joined;
  const std::string_view found = value_of(live, store.engine().storage(), joined);
  if (joined.empty()) {
    value.assign(found);
  } else {
    value = std::move(joined);
  }
  return {};
}

}  // namespace

Result<std::string> Reader::get(std::string_view key) const noexcept {
  std::string value;
  if (Status status = get(key, value); !status.ok()) return status;
  return value;
}

Status Reader::get(std::string_view key, std::string& value) const noexcept {
  return detail::guarded([&] {
    Store& store = Store::of(store_);
    const Reading reading(store);
    return copy_value(store, find_live(store, instant_.get(), key), value);
  });
}

Status Reader::view_with(std::string_view key, void* context,
                         void (*visit)(void*, std::string_view)) const {
  std::optional<Reading> reading;
  std::string joined;
  std::string_view value;
  Status status = detail::guarded([&] {
    Store& store = Store::of(store_);
    reading.emplace(store);
    const Record live = find_live(store, instant_.get(), key);
    if (!live) return Status(Code::not_found);
    value = value_of(live, store.engine().storage(), joined);
    return Status();
  });
  if (status.ok()) visit(context, value);
  return status;
}

std::vector<Result<std::string>> Reader::multi_get(std::span<const std::string_view> keys) const {
  std::vector<Result<std::string>> results;
  multi_get(keys, results);
  return results;
}

void Reader::multi_get(std::span<const std::string_view> keys,
                       std::vector<Result<std::string>>& results) const {
  results.resize(keys.size(), std::string());
  std::size_t done = 0;
  const Status status = detail::guarded([&] {
    Store& store = Store::of(store_);
    detail::Graph& graph = store.graph();
    std::optional<detail::Instant> now;
    const AsOf as_of =
        AsOf::instant((instant_ ? *instant_ : now.emplace(graph.snapshots())).timestamp());
    std::array<HashedKey, detail::lookahead_keys> hashed;
    while (done < keys.size()) {
      const Reading reading(store);
      const std::span group(hashed.data(), std::min(hashed.size(), keys.size() - done));
      for (std::size_t i = 0; i < group.size(); ++i) group[i] = HashedKey(keys[done + i]);
      look_ahead(graph, group);
      for (const HashedKey& key : group) {
        Result<std::string>& result = results[done++];
        if (!result.ok()) result = std::string();
        Status found = detail::guarded([&] {
          store.engine().advise(count_get(graph, Checked::checked_key(key.bytes)));
          return copy_value(store, search_prefetched(graph, key, as_of).live(), *result);
        });
        if (!found.ok()) result = std::move(found);
      }
    }
  });
  while (done < keys.size()) results[done++] = status;
}

}  // namespace mckv
