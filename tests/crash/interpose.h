// This program defines libpmem's functions, some of libc's and `operator new`, so that the library
// and libpmemobj both call them. Each tells the `Observer`, if there is one, and then does the real
// thing.
#pragma once

#include <cstddef>

namespace mckv::test {

/// The calls that can be made to fail.
enum class Call { allocate, fallocate, punch, mmap, msync, fsync };

/// Called from any thread. What an observer does itself is not observed.
class Observer {
 public:
  virtual ~Observer() = default;

  /// The error number with which a call is to fail, or 0. It is not asked about the syncs of
  /// libpmemobj, which aborts if one fails.
  virtual int refusal(Call /*call*/) { return 0; }
  /// Whether the file system has room to fill the holes in a part of a file.
  virtual bool has_room(int /*descriptor*/, std::size_t /*offset*/, std::size_t /*size_bytes*/) {
    return true;
  }
  /// What `pmem_is_pmem` answers, and so whether libpmemobj flushes lines or syncs pages.
  [[nodiscard]] virtual bool is_pmem() const { return false; }

  virtual void mapped(const void* /*data*/, std::size_t /*size_bytes*/, int /*descriptor*/,
                      std::size_t /*offset*/) {}
  virtual void flushed(const void* /*data*/, std::size_t /*size_bytes*/) {}
  virtual void fenced() {}
  virtual void synced_pages(const void* /*data*/, std::size_t /*size_bytes*/) {}
  virtual void synced_file(int /*descriptor*/) {}
  virtual void punched() {}
};

/// Makes `observer` the one for as long as this lives. Threads that call it must end before it
/// does.
class [[nodiscard]] Observing {
 public:
  explicit Observing(Observer* observer);
  Observing(const Observing&) = delete;
  Observing& operator=(const Observing&) = delete;
  ~Observing();

 private:
  Observer* previous_;
};

/// While one lives, the calls of this thread are not observed.
class [[nodiscard]] Unobserved {
 public:
  Unobserved();
  Unobserved(const Unobserved&) = delete;
  Unobserved& operator=(const Unobserved&) = delete;
  ~Unobserved();

 private:
  bool previous_;
};

}  // namespace mckv::test
