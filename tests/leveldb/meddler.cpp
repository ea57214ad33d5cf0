// Preloaded ahead of the adapter. It makes syncs slow and counts them, and plants a fault: batches
// lose their deletes.
#include <leveldb/write_batch.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>

namespace {
std::atomic<int> syncs = 0;
}

extern "C" int sync_count() { return syncs; }

extern "C" int msync(void* address, size_t size_bytes, int flags) {
  ++syncs;
  ::usleep(20'000);
  return static_cast<int>(::syscall(SYS_msync, address, size_bytes, flags));
}

void leveldb::WriteBatch::Delete(const Slice& /*key*/) {}
