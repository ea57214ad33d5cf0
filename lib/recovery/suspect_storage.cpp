#include "recovery/suspect_storage.h"

#include <fcntl.h>

#include <algorithm>

namespace mckv::detail {

SuspectStorage::SuspectStorage(const std::filesystem::path& path, Findings& findings, Meter& meter)
    : directory_(path, Directory::Access::read), findings_(findings) {
  constexpr std::size_t stat_block_bytes = 512;
  const std::vector<std::size_t> numbers = directory_.list_store(false).pools;
  const auto open = [this](std::size_t number) {
    return File(directory_.path() / PoolFile::name(number), O_RDONLY);
  };
  for (const std::size_t number : numbers) {
    meter.expect(static_cast<std::size_t>(open(number).status().st_blocks) * stat_block_bytes);
  }
  for (const std::size_t number : numbers) pools_.try_emplace(number, open(number), meter);

  const std::uint64_t store_id = commonest_store_id();
  for (std::size_t number = 0; number <= numbers.back(); ++number) {
    if (pools_.contains(number)) {
      admit(number, store_id);
    } else if (number == 0) {
      stand_in(number);
    } else if (pools_.contains(number - 1)) {
      add_fault(number, 0, {}, "the file is missing");
    }
  }
}

bool SuspectStorage::stand_in(std::size_t number) {
  const auto [pool, added] = pools_.try_emplace(number);
  if (!added) return false;
  const auto& faults = findings_.report.faults;
  if (std::none_of(faults.begin(), faults.end(),
                   [&](const Fault& fault) { return fault.file == PoolFile::name(number); })) {
    add_fault(number, 0, {}, "the file is missing");
  }
  set_region(number, pool->second.region());
  return true;
}

std::vector<Extent> SuspectStorage::written(std::uint32_t number) const {
  const auto pool = pools_.find(number);
  return pool == pools_.end() ? std::vector<Extent>() : pool->second.written(number);
}

std::uint64_t SuspectStorage::commonest_store_id() const {
  std::map<std::uint64_t, std::size_t> votes;
  std::uint64_t commonest = 0;
  for (const auto& [number, pool] : pools_) {
    if (pool.header() && ++votes[pool.header()->store_id] > votes[commonest]) {
      commonest = pool.header()->store_id;
    }
  }
  return commonest;
}

void SuspectStorage::admit(std::size_t number, std::uint64_t store_id) {
  PoolImage& pool = pools_.at(number);
  const std::optional<RegionHeader> header = pool.header();
  if (!header && pool.file_bytes() < PoolFile::min_bytes) {
    add_fault(number, pool.file_bytes(), {}, "the file is truncated");
  } else if (!header) {
    add_fault(number, PoolFile::region_offset, no_keys(), "the pool's header is damaged");
  } else if (header->store_id != store_id || header->number != number) {
    add_fault(number, PoolFile::region_offset, {},
              header->store_id != store_id
                  ? "the file belongs to another store"
                  : concat("the file should be called ", PoolFile::name(header->number)));
    pool = PoolImage();
  } else {
    set_shape(static_cast<Shape>(header->shape));
    if (PoolFile::pool_hash(pool.data()) != header->pool_hash) {
      add_fault(number, 0, no_keys(), "PMDK's header is damaged");
    }
    if (pool.file_bytes() < pool.size_bytes()) {
      add_fault(number, pool.file_bytes(), {}, "the file is truncated");
    } else if (pool.file_bytes() > pool.size_bytes()) {
      add_fault(number, pool.size_bytes(), no_keys(), "the file is longer than it should be");
    }
  }
  set_region(number, pool.region());
}

void SuspectStorage::add_fault(std::size_t number, std::size_t offset, Range keys,
                               std::string what) {
  findings_.add_fault({PoolFile::name(number), offset}, std::move(keys), std::move(what));
}

}  // namespace mckv::detail
