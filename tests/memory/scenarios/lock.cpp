// Mutex and Signal.
#include "base/sync.h"
#include "scenario.h"

namespace mckv::memory {
namespace {

using detail::Lock;
using detail::Mutex;
using detail::Signal;

class LockExcludes : public Scenario {
 public:
  ~LockExcludes() override { expect(count_ == 2 * thread_count, "no increment is lost"); }

  void run(unsigned /*thread*/) override {
    mutex_.lock();
    ++count_;
    yield();
    expect(mutex_.is_held(), "its holder finds it held");
    mutex_.unlock();

    if (!mutex_.try_lock()) mutex_.lock();
    ++count_;
    mutex_.unlock();
  }

 private:
  Mutex mutex_;
  unsigned count_ = 0;
};
const Listed<LockExcludes> lock_excludes("lock_excludes");

/// A lost notice leaves a thread asleep, which fails the execution.
class SignalFollowsAStore : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread < 2) {
      ++changes_;
      signal_.notify();
    } else {
      expect(signal_.await([&] { return changes_ >= thread - 1; }), "an endless wait succeeds");
    }
  }

 private:
  Signal signal_;
  std::atomic<unsigned> changes_ = 0;
};
const Listed<SignalFollowsAStore> signal_follows_a_store("signal_follows_a_store");

class SignalFollowsALock : public Scenario {
 public:
  void run(unsigned thread) override {
    signal_.await([&] {
      const Lock lock(mutex_);
      return turn_ == thread;
    });
    {
      const Lock lock(mutex_);
      ++turn_;
    }
    signal_.notify();
  }

 private:
  Signal signal_;
  Mutex mutex_;
  unsigned turn_ = 0;
};
const Listed<SignalFollowsALock> signal_follows_a_lock("signal_follows_a_lock");

/// A waiter that has counted a notice must see the change behind it, or it sleeps through both.
/// The change is relaxed because Relacy would show a sequentially consistent one in any case.
/// That could let `notify` find no waiter, so one stays for the whole of it.
class NoticeCarriesTheChange : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread == 0) {
      while (!awaited_) yield();
      changed_.store(true, std::memory_order_relaxed);
      signal_.notify();
      notified_ = true;
    } else if (thread == 1) {
      signal_.await([&] {
        awaited_ = true;
        while (!notified_) yield();
        return true;
      });
    } else {
      signal_.await([&] { return changed_.load(std::memory_order_relaxed); });
    }
  }

 private:
  Signal signal_;
  std::atomic<bool> awaited_ = false;
  std::atomic<bool> notified_ = false;
  std::atomic<bool> changed_ = false;
};
const Listed<NoticeCarriesTheChange> notice_carries_the_change("notice_carries_the_change");

}  // namespace
}  // namespace mckv::memory
