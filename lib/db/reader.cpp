#include <mckv/snapshot.h>

#include <array>

#include "base/fetch_queue.h"
#include "db/store.h"
#include "graph/lookahead.h"

namespace mckv {
namespace {

using detail::AsOf;
using detail::Checked;
using detail::HashedKey;
using detail::Reading;
using detail::Record;
using detail::Store;

/// The record with the value of `key`, or none. Call it while reading.
Record find_live(Store& store, const detail::Instant* instant, std::string_view key,
                 std::string& scratch) {
  const detail::StoredKey stored(store.prefix(), Checked::checked_key(key));
  store.engine().count_get(stored.bytes());
  return store.find_live(HashedKey(stored.bytes()), instant, scratch);
}

/// `value` is left alone on failure.
Status copy_value(Store& store, const Record& live, std::string& scratch, std::string& value) {
  if (!live) return Status(Code::not_found);
  take_value(live, store.engine().storage(), scratch, value);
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
    std::string scratch;
    return copy_value(store, find_live(store, instant_.get(), key, scratch), scratch, value);
  });
}

Result<std::optional<Time>> Reader::expiry(std::string_view key) const noexcept {
  return detail::guarded([&]() -> Result<std::optional<Time>> {
    Store& store = Store::of(store_);
    const Reading reading(store);
    std::string scratch;
    const Record live = find_live(store, instant_.get(), key, scratch);
    if (!live) return Status(Code::not_found);
    return detail::expiry_of(live.expires());
  });
}

Status Reader::view_with(std::string_view key, void* context,
                         void (*visit)(void*, std::string_view)) const {
  std::optional<Reading> reading;
  std::string scratch;
  std::string_view value;
  Status status = detail::guarded([&] {
    Store& store = Store::of(store_);
    reading.emplace(store);
    const Record live = find_live(store, instant_.get(), key, scratch);
    if (!live) return Status(Code::not_found);
    value = value_of(live, store.engine().storage(), scratch);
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
    std::optional<detail::Instant> now;
    const detail::Instant& instant = store.instant_or_present(instant_.get(), now);
    const AsOf as_of = AsOf::instant(instant);
    std::array<detail::StoredKey, detail::lookahead_keys> stored;
    std::array<HashedKey, detail::lookahead_keys> hashed;
    std::array<std::string_view, detail::lookahead_keys> records;
    std::string scratch;
    while (done < keys.size()) {
      const Reading reading(store);
      const std::span group(hashed.data(), std::min(hashed.size(), keys.size() - done));
      for (std::size_t i = 0; i < group.size(); ++i) {
        // A key that is over the limit is refused below, so it is not copied.
        const std::string_view key = keys[done + i];
        group[i] =
            HashedKey(stored[i].assign(store.prefix(), key.size() <= max_key_bytes ? key : ""));
      }
      const std::span likely(records.data(), group.size());
      look_ahead(as_of.root, group, likely);
      detail::FetchQueue fetch(likely);
      for (const HashedKey& key : group) {
        fetch.advance();
        Result<std::string>& result = results[done++];
        if (!result.ok()) result = std::string();
        Status found = detail::guarded([&] {
          Checked::checked_key(keys[done - 1]);
          store.engine().count_get(key.bytes);
          const Record live = search_prefetched(key, as_of, scratch).live();
          return copy_value(store, store.expiry().unexpired(live, instant), scratch, *result);
        });
        if (!found.ok()) result = std::move(found);
      }
    }
  });
  while (done < keys.size()) results[done++] = status;
}

}  // namespace mckv
