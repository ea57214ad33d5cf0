#include "snapshots.h"

#include <pthread.h>

#include <atomic>
#include <mutex>
#include <new>
#include <shared_mutex>
#include <tuple>
#include <unordered_map>

namespace mckv::adapter {
namespace {

std::atomic<unsigned> forks_so_far = 0;
std::atomic<std::uintptr_t> last_handle = 0;

}  // namespace

struct HeldSnapshots::Table {
  std::shared_mutex mutex;
  std::unordered_map<const leveldb::Snapshot*, std::shared_ptr<const Snapshot>> held;
};

HeldSnapshots::HeldSnapshots() : forks_at_birth_(forks_so_far), table_(std::make_unique<Table>()) {
  static std::once_flag watching;
  std::call_once(watching, [] {
    if (::pthread_atfork(nullptr, nullptr, [] { ++forks_so_far; }) != 0) throw std::bad_alloc();
  });
}

HeldSnapshots::~HeldSnapshots() {
  if (is_inherited()) std::ignore = table_.release();
}

bool HeldSnapshots::is_inherited() const { return forks_so_far != forks_at_birth_; }

const leveldb::Snapshot* HeldSnapshots::hold(Snapshot snapshot) {
  const auto* const handle =
      reinterpret_cast<const leveldb::Snapshot*>(last_handle += alignof(leveldb::Snapshot));
  if (is_inherited()) return handle;
  auto shared = std::make_shared<const Snapshot>(std::move(snapshot));
  const std::lock_guard lock(table_->mutex);
  table_->held.emplace(handle, std::move(shared));
  return handle;
}

void HeldSnapshots::release(const leveldb::Snapshot* handle) {
  if (is_inherited()) return;
  std::unique_lock lock(table_->mutex);
  // Ending a snapshot calls into the store, and readers need not wait for that.
  const auto ended = table_->held.extract(handle);
  lock.unlock();
}

Result<std::shared_ptr<const Snapshot>> HeldSnapshots::find(const leveldb::Snapshot* handle) const {
  if (is_inherited()) return Status(Code::unsupported, "a database cannot be used after fork");
  const std::shared_lock lock(table_->mutex);
  if (const auto found = table_->held.find(handle); found != table_->held.end())
    return found->second;
  return Status(Code::invalid_argument,
                "the snapshot has been released, or belongs to another database");
}

}  // namespace mckv::adapter
