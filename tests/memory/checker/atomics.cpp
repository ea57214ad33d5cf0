#include "checker/atomics.h"

#include <array>
#include <cstring>
#include <span>

#include "checker/execution.h"
#include "checker/heap.h"
#include "checker/relacy.h"
#include "checker/sites.h"
#include "checker/thread_locals.h"

namespace mckv::memory::atomics {
namespace {

using Order = std::memory_order;
using History = rl::atomic_data_impl<thread_count>;

constexpr std::size_t most_variables = 512;
constexpr unsigned tries_per_spurious_failure = 8;

/// Relacy decides which store a load reads, and the values of those stores are kept here. An
/// atomic's own bytes are never written, so they hold the value that it was constructed with.
struct Variable {
  const void* address = nullptr;
  History* history = nullptr;
  std::array<Value, rl::atomic_history_size> values{};

  [[nodiscard]] Value newest() const { return values[history->current_index_ % values.size()]; }
};

std::array<Variable, most_variables> variables;
std::size_t variable_count = 0;

rl::thread_info_base& this_thread() { return *rl::ctx().threadx_; }

Variable& variable_at(void* address, std::size_t size_bytes) {
  for (Variable& known : std::span(variables).first(variable_count)) {
    if (known.address == address) return known;
  }
  if (variable_count == most_variables) give_up("the scenario has too many atomics");
  Variable& fresh = variables[variable_count++];
  fresh = {address, static_cast<History*>(rl::ctx().atomic_ctor(address))};
  const unsigned first = this_thread().atomic_init(fresh.history);
  // Relacy leaves these unset. No thread has seen the first value yet.
  for (rl::timestamp_t& seen : fresh.history->history_[first].first_seen_order_) seen = SIZE_MAX;
  std::memcpy(&fresh.values[first], address, size_bytes);
  return fresh;
}

/// Also weakens the access's order, if it is the one under test.
Variable& begin(Access& access, sites::Kind kind) {
  preempt();
  access.order = sites::reach(access.caller, kind, access.order);
  // It must not race with the atomic's construction or its freeing.
  heap::read(access.address, access.size_bytes);
  return variable_at(access.address, access.size_bytes);
}

Value traced(const Access& access, Value value) {
  sites::trace(rl::thread_index(), access.caller, value);
  return value;
}

void replace(Variable& variable, const Access& access, Value value) {
  rl::thread_info_base& thread = this_thread();
  History* const history = variable.history;
  bool aba = false;
  const Order order = access.order;
  const unsigned index = order == Order::relaxed   ? thread.atomic_rmw_relaxed(history, aba)
                         : order == Order::release ? thread.atomic_rmw_release(history, aba)
                         : order == Order::acq_rel ? thread.atomic_rmw_acq_rel(history, aba)
                         : order == Order::seq_cst ? thread.atomic_rmw_seq_cst(history, aba)
                                                   : thread.atomic_rmw_acquire(history, aba);
  variable.values[index] = traced(access, value & (UINT64_MAX >> (64 - 8 * access.size_bytes)));
}

}  // namespace

void end_execution() {
  for (; variable_count != 0; --variable_count)
    rl::ctx().atomic_dtor(variables[variable_count - 1].history);
}

Value load(Access access) {
  Variable& variable = begin(access, sites::Kind::load);
  rl::thread_info_base& thread = this_thread();
  History* const history = variable.history;
  const unsigned index = access.order == Order::relaxed   ? thread.atomic_load_relaxed(history)
                         : access.order == Order::seq_cst ? thread.atomic_load_seq_cst(history)
                                                          : thread.atomic_load_acquire(history);
  return traced(access, variable.values.at(index));
}

void store(Access access, Value value) {
  Variable& variable = begin(access, sites::Kind::store);
  rl::thread_info_base& thread = this_thread();
  History* const history = variable.history;
  const unsigned index = access.order == Order::relaxed   ? thread.atomic_store_relaxed(history)
                         : access.order == Order::seq_cst ? thread.atomic_store_seq_cst(history)
                                                          : thread.atomic_store_release(history);
  variable.values[index] = traced(access, value);
}

Value update(Access access, Value operand, Value (*combine)(Value, Value)) {
  Variable& variable = begin(access, sites::Kind::update);
  const Value old = variable.newest();
  replace(variable, access, combine(old, operand));
  return old;
}

bool compare_exchange(Access access, Order on_failure, Value& expected, Value desired, bool weak) {
  Variable& variable = begin(access, sites::Kind::update);
  if (variable.newest() == expected && !(weak && rl::rand(tries_per_spurious_failure) == 0)) {
    replace(variable, access, desired);
    return true;
  }
  // A weakening that takes the acquire from a success takes it from a failure too.
  if (on_failure == Order::relaxed || access.order == Order::relaxed ||
      access.order == Order::release) {
    this_thread().atomic_load_relaxed_rmw(variable.history);
  } else {
    this_thread().atomic_load_acquire_rmw(variable.history);
  }
  expected = traced(access, variable.newest());
  return false;
}

void futex_wait(void* address, std::uint32_t seen) {
  preempt();
  Variable& variable = variable_at(address, sizeof seen);
  this_thread().atomic_load_relaxed_rmw(variable.history);
  if (variable.newest() != seen) return;
  const ThreadLocals own;
  variable.history->futex_ws_.park_current(rl::ctx(), /*is_timed=*/false,
                                           /*allow_spurious_wakeup=*/true, /*do_switch=*/false,
                                           RL_INFO);
  own.restore();
}

void futex_wake(void* address, int sleepers) {
  preempt();
  auto& asleep = variable_at(address, sizeof(std::uint32_t)).history->futex_ws_;
  while (sleepers > 0 && asleep.unpark_one(rl::ctx(), RL_INFO)) --sleepers;
}

}  // namespace mckv::memory::atomics
