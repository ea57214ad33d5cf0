#include "engine/compactor.h"

#include "graph/compression_settings.h"

namespace mckv::detail {
namespace {

using Call = Agenda::Call;
using Turn = Agenda::Hand::Turn;

bool is_blocking(const Work& work) { return work.urgency == Urgency::blocking; }
bool is_asked(const Work& work) { return work.urgency == Urgency::asked; }
/// While the late work is in other hands, any that will be late next is better than a pause.
bool is_for_writers(const Work& work) {
  return !is_asked(work) && work.urgency != Urgency::leisure && work.action != Action::shrink &&
         work.action != Action::grow;
}

/// Whether a packed run among `keys` begins or ends in a keyspace that is no longer compressed.
bool has_runs_to_unpack(Graph& graph, const Range& keys) {
  std::vector<Prefix> prefixes;
  graph.for_each_stored([&](const NodePtr&, const NodeState& state) {
    for (const Buffer& buffer : state.buffers) {
      for (const TierPtr& tier : buffer.tiers) {
        for (const Slice& slice : tier->slices()) {
          if (!slice.run().is_packed() || slice.keys().intersect(keys).empty()) continue;
          prefixes.insert(prefixes.end(),
                          {Prefix::of(*slice.keys().begin), Prefix::of(*slice.keys().end)});
        }
      }
    }
  });
  if (prefixes.empty()) return false;
  CompressionSettings settings(graph);
  return std::ranges::any_of(prefixes, [&](const Prefix& prefix) {
    return prefix.is_keyspace() && !settings.is_compressed(prefix);
  });
}

/// How many bottoms lie below `key`, and how many there are.
std::pair<std::uint64_t, std::uint64_t> count_bottoms(Graph& graph, std::string_view key) {
  std::pair<std::uint64_t, std::uint64_t> below_and_all;
  graph.for_each_stored([&](const NodePtr&, const NodeState& state) {
    for (const Buffer& buffer : state.buffers) {
      if (buffer.next) continue;
      below_and_all.first += *buffer.keys.begin < key ? 1U : 0U;
      ++below_and_all.second;
    }
  });
  return below_and_all;
}

}  // namespace

void Compactor::count_stall(Clock::time_point since) noexcept {
  ++stalls_;
  stall_microseconds_ += static_cast<std::uint64_t>(
      std::chrono::duration_cast<std::chrono::microseconds>(Clock::now() - since).count());
}

void Compactor::pace(Writer::Tick tick, bool sealed) {
  if (sealed || tick.is_new_quarter) agenda_.look_again(sealed);
  if (!agenda_.is_late()) return;
  const auto start = Clock::now();
  const bool may_pause = (paced_bytes_ += tick.size_bytes) % mib < tick.size_bytes;
  const std::size_t owed_bytes =
      std::max(limits_.stint_bytes,
               (tick.is_short ? Limits::tight_help_ratio : Limits::help_ratio) * tick.size_bytes);
  {
    Agenda::Hand hand(agenda_, is_for_writers);
    Turn turn = Turn::worked;
    while (turn == Turn::worked && agenda_.is_late() && !agenda_.is_stopping() &&
           hand.effort_bytes() < owed_bytes)
      turn = hand.stint();
    if (turn == Turn::taken && may_pause) {
      hand.await(Limits::late_pause);
    } else if (hand.effort_bytes() == 0) {
      return;
    }
  }
  count_stall(start);
}

void Compactor::await_flush(bool is_large) {
  if (graph_.pin(*graph_.sealed())->memtables.size() < Limits::max_sealed) return;
  const auto start = Clock::now();
  Call call(agenda_, {.to_seal = !is_large, .to_seal_large = is_large});
  const Timestamp before = graph_.flushed();
  const auto is_its_flush = [](const Work& work) {
    return is_blocking(work) && work.reason == Reason::sealed;
  };
  // Other writers may seal as fast as this one flushes.
  while ((is_large || graph_.flushed() == before) && call.serve(is_its_flush)) {
  }
  if (graph_.flushed() == before) return throw_unless_ok(call.failure());
  count_stall(start);
}

void Compactor::find_space(const Demand& demand, const std::function<void(Shortage)>& attempt) {
  const auto try_with = [&](Shortage shortage) {
    await_flush(demand.size_bytes > limits_.root_bytes);
    attempt(shortage);
  };
  if (!demand.erases_only) return with_room([&] { try_with(Shortage::none); });
  if (fits([&] { with_room([&] { try_with(Shortage::none); }); })) return;
  if (fits([&] { try_with(Shortage::tight); })) return;
  // What the erases so far have killed may be too little for sampling to have found.
  fits([this] { sweep(Reason::room, {}); });
  if (!fits([&] { attempt(Shortage::tight); })) attempt(Shortage::dire);
}

void Compactor::with_room(const std::function<void()>& attempt) {
  if (fits(attempt)) return;
  const Finally count([this, start = Clock::now()] { count_stall(start); });
  Call call(agenda_, {.for_room = true}, Wish{Reason::room, graph_.now()});
  const Space& space = graph_.space();
  for (std::size_t used_bytes = space.used_bytes(); call.serve(is_blocking);) {
    const bool has_freed = std::exchange(used_bytes, space.used_bytes()) > used_bytes;
    if (has_freed && fits(attempt)) return;
  }
  if (call.failure().code() != Code::no_space) throw_unless_ok(call.failure());
  graph_.epochs().synchronize(Limits::reader_patience);
  attempt();
}

void Compactor::report(const CostlyPath& path) noexcept {
  if (!path.key) return agenda_.look_again();
  // If memory is short, the readers will report it again.
  std::ignore = guarded([&] {
    agenda_.add({Reason::costly_reads,
                 path.in_dram ? graph_.now() : graph_.flushed(),
                 {{path.key, *path.key + '\0'}}});
  });
}

void Compactor::fulfil(Wish wish, const std::function<void(std::string_view)>& report) {
  const Agenda::Accept accept = wish.reason == Reason::asked ? is_asked : is_blocking;
  Call call(agenda_, {}, std::move(wish));
  for (std::optional<std::string> key, settled_at; !call.is_fulfilled();) {
    if (std::exchange(key, call.next_key()) != key && key && report) report(*key);
    if (call.serve(accept) || call.is_fulfilled()) continue;
    // Merges under way hold both their inputs and their outputs, so a lack of space may pass.
    const Status failure = call.failure();
    if (failure.code() != Code::no_space || settled_at == key.value_or(""))
      throw_unless_ok(failure);
    settled_at = key.value_or("");
    call.settle();
  }
}

void Compactor::sweep(Reason reason, const Range& keys,
                      const std::function<void(std::string_view)>& report) {
  std::deque<Range> paths;
  if (!keys.empty()) paths.push_back(keys.intersect(all_keys()));
  const Timestamp now = graph_.now();
  if (!fits([&] { fulfil({reason, now}); })) fulfil({reason, graph_.flushed(), paths});
  fulfil({reason, now, paths}, report);
}

void Compactor::compact(const Progress& progress, const Range& keys) {
  const Timestamp begun_at = graph_.now();
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  sweep(Reason::asked, keys, [&](std::string_view key) {
    if (!progress) return;
    // Counting walks the graph, so it is done only a few dozen times.
    if (done % (total / 32 + 1) == 0) std::tie(done, total) = count_bottoms(graph_, key);
    progress(std::min(done++, total), total);
  });
  // The first paths may have lacked the room that the later ones have freed.
  if (has_runs_to_unpack(graph_, keys)) sweep(Reason::asked, keys);
  if (progress) progress(total, total);
  Call(agenda_, {}).settle();
  // Twice, since jobs that run beside the first round may still hold the pages that it copied from.
  for (int round = 0; round < 2; ++round) {
    Call call(agenda_, {.to_shrink = true});
    while (call.serve(is_asked)) {
    }
    call.settle();
    if (call.failure().code() != Code::no_space) throw_unless_ok(call.failure());
  }
  graph_.space().trim(reserve_bytes(graph_, limits_));
  compacted_at_ = begun_at;
}

void Compactor::finish() {
  const Finally drop([this] { agenda_.drop_jobs(); });
  agenda_.drop_jobs();
  const Call closing(agenda_, {.to_close = true});
  std::optional<Call> out_of_time;
  Agenda::Hand hand(
      agenda_, [](const Work&) { return true; }, true);
  const std::size_t most_bytes = Limits::closing_roots * limits_.root_bytes;
  std::size_t flushing_bytes = 0;  // That does not count.
  for (Timestamp flushed = graph_.flushed(); hand.stint() == Turn::worked;) {
    if (std::exchange(flushed, graph_.flushed()) != flushed) flushing_bytes = hand.effort_bytes();
    if (!out_of_time && !hand.has_uncommitted_work() &&
        hand.effort_bytes() - flushing_bytes > std::max(most_bytes, 4 * limits_.stint_bytes))
      out_of_time.emplace(agenda_, Observation::Callers{.out_of_time = true});
  }
}

}  // namespace mckv::detail
