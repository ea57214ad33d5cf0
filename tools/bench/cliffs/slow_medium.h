// Stands in for a slow medium. The program defines libpmem's `pmem_drain` and `pmem_msync` itself:
// each calls the real one, and also waits if a `SlowMedium` says so.
#pragma once

namespace mckv::bench {

enum class Delay {
  none,
  drain_spins_2_us,
  drain_sleeps_100_us,  ///< A sleeper needs no core, so two cores can stand in for many.
  sync_sleeps_10_ms,
};

/// Slows the whole process while it lives. Only one may live at a time.
class SlowMedium {
 public:
  explicit SlowMedium(Delay delay);
  SlowMedium(const SlowMedium&) = delete;
  SlowMedium& operator=(const SlowMedium&) = delete;
  ~SlowMedium();

  /// Throws if a delay was asked for and no call met it: the figures would be a fast medium's.
  void require_felt() const;

 private:
  Delay delay_;
};

}  // namespace mckv::bench
