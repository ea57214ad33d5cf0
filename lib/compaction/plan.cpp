#include "compaction/plan.h"

#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>

namespace mckv::detail {
namespace {

using Seen = Observation;

double real(std::size_t number) { return static_cast<double>(number); }

/// With at most `tiers` allowed.
bool is_full_with(const Seen::Buffer& buffer, const Limits& limits, std::size_t tiers) {
  if (limits.shape == Shape::list) {
    return real(buffer.weight_bytes) > Limits::first_list_roots * real(limits.root_bytes) *
                                           std::pow(Limits::list_growth, buffer.level);
  }
  return limits.shape == Shape::tree && buffer.level != 0 &&
         (buffer.weight_bytes >= Limits::leaf_roots * limits.root_bytes ||
          (buffer.tiers > tiers &&
           buffer.weight_bytes >= limits.root_bytes / Limits::least_moved_part));
}

bool should_split(const Seen::Buffer& buffer, const Limits& limits) {
  return limits.shape == Shape::tree &&
         (buffer.level == 0 ? buffer.weight_bytes >= limits.leaf_bytes(buffer.store_bytes)
                            : buffer.node_buffers > limits.max_edges);
}

std::size_t tiers_at_leisure(const Seen::Buffer& buffer, const Limits& limits) {
  return buffer.has_overlaps ? limits.max_tiers : std::min(limits.max_tiers, Limits::few_tiers);
}

/// How many of the newest tiers to take: at least so many and so much, and then each that is no
/// more than `ratio` times what has been taken.
std::size_t newest_tiers(std::span<const std::size_t> weights, std::size_t least,
                         std::size_t least_bytes, double ratio) {
  std::size_t count = 0;
  for (double taken = 0; count < weights.size(); taken += real(weights[count++])) {
    if (count >= least && taken >= real(least_bytes) && real(weights[count]) > ratio * taken) break;
  }
  return count;
}

/// One call of `plan`. Each of its parts looks at one side of the store.
class Planner {
 public:
  Planner(const Seen& seen, const Limits& limits)
      : seen_(seen),
        limits_(limits),
        callers_(seen.callers),
        idle_(seen.idle_beats != 0 && !seen.callers.to_close) {}

  std::vector<Work> run() {
    plan_root();
    for (std::size_t buffer = 0; buffer < seen_.buffers.size(); ++buffer) plan_shape(buffer);
    plan_paths(plan_garbage(), plan_regions());
    plan_sweep();
    plan_pages();
    // No guide makes writers help, but none waits for all that does.
    if (std::ranges::count(works_, Urgency::late, &Work::urgency) != 0) {
      for (Work& work : works_) {
        if (work.action == Action::guide && work.urgency == Urgency::soon)
          work.urgency = Urgency::late;
      }
    }
    // A merge that has begun holds space, so it goes before others.
    const auto rank = [this](const Work& work) {
      // The steps of one path go together, since its push alone would only crowd the bottom.
      const bool is_on_path = work.action == Action::push && work.path != nowhere;
      return std::tuple(work.urgency, is_on_path ? Action::merge : work.action,
                        work.buffer == nowhere || !seen_.buffers[work.buffer].is_being_merged,
                        thrift(work));
    };
    std::ranges::stable_sort(works_, {}, rank);
    return std::move(works_);
  }

 private:
  /// Less for the merge of a more crowded buffer, and for a guide that spares a tier for less work.
  [[nodiscard]] std::size_t thrift(const Work& work) const {
    if (work.buffer == nowhere) return 0;
    const Seen::Buffer& buffer = seen_.buffers[work.buffer];
    if (work.action == Action::guide)
      return work.tiers != 0 ? buffer.light_bytes / work.tiers
                             : buffer.weight_bytes / buffer.unguided_tiers;
    return work.reason == Reason::crowded ? SIZE_MAX - buffer.tiers + work.tiers : 0;
  }

  void add(const Work& work) {
    const std::uint64_t node = work.buffer == nowhere ? 0 : seen_.buffers[work.buffer].node;
    const bool must_end = work.action == Action::shrink && seen_.space.is_evacuating;
    if (!must_end &&
        std::ranges::count(seen_.setbacks, Seen::Setback{work.action, work.reason, node}) != 0)
      return;
    const bool is_awaited = work.urgency == Urgency::blocking || work.urgency == Urgency::asked;
    if (seen_.is_damaged && !is_awaited) return;
    // A close pays for what its run has written, so that many short runs leave what one long does.
    const bool is_upkeep = work.buffer != nowhere || work.action == Action::survey;
    if (callers_.to_close && is_upkeep && (!seen_.was_written || callers_.out_of_time)) return;
    works_.push_back(work);
  }

  void empty_root(Reason reason, Urgency urgency) {
    add({seen_.root.sealed != 0 ? Action::flush : Action::seal, reason, urgency});
  }

  void plan_root() {
    const Seen::Root& root = seen_.root;
    if (callers_.to_close) {
      if (root.record_bytes > Limits::replayed_bytes) empty_root(Reason::replay, Urgency::soon);
      return;
    }
    if (root.needs_log && root.quarters >= 2 && !seen_.space.is_short) {
      // Unless its pages are slow to back, a writer would gain nothing by making it early.
      const bool is_late = root.quarters > 2 && seen_.space.pooled_bytes != 0;
      add({Action::prepare, Reason::log_is_filling, is_late ? Urgency::late : Urgency::soon});
    }
    if (root.sealed != 0) {
      // While a large write is being flushed, small ones may fill as much again before they wait.
      const std::size_t roots = std::max<std::size_t>(root.largest_bytes / limits_.root_bytes, 1);
      const bool is_late = root.sealed >= Limits::max_sealed + roots - 1;
      const bool blocks = (callers_.to_seal && is_late) ||
                          (callers_.to_seal_large && root.sealed >= Limits::max_sealed);
      add({Action::flush, Reason::sealed,
           blocks ? Urgency::blocking : (is_late ? Urgency::late : Urgency::soon)});
    } else if (idle_) {
      const double live_bytes = seen_.garbage.total_bytes - seen_.garbage.dead_bytes +
                                real(root.live_bytes + Limits::idle_root_bytes);
      if ((!seen_.garbage.has_changed && real(root.held_bytes) > 2 * live_bytes) ||
          (root.has_expired && root.record_bytes + root.blob_bytes > Limits::idle_root_bytes))
        empty_root(Reason::idle_root, Urgency::soon);
    }
  }

  /// A merge in key order frees the runs that its buffers share as it goes. Any other may hold on
  /// to them, so it leaves room for one that does, and for a flush.
  [[nodiscard]] Work merge(Work work, bool in_key_order = false) const {
    const std::size_t flush_bytes = std::min(seen_.root.largest_bytes, limits_.root_bytes) * 3 / 2;
    work.room_bytes = Limits::last_reserve_bytes;
    if (!in_key_order)
      work.room_bytes += std::max(flush_bytes, seen_.space.merge_reserve_bytes / 2);
    return work;
  }

  void plan_shape(std::size_t index) {
    const Seen::Buffer& buffer = seen_.buffers[index];
    const bool is_late = buffer.waited_flushes >= Limits::patience_flushes ||
                         buffer.tiers > Limits::late_tiers_ratio * limits_.max_tiers;
    const Urgency urgency = is_late ? Urgency::late : Urgency::soon;
    const Urgency if_free = callers_.to_shrink ? Urgency::asked : urgency;
    if (buffer.is_being_merged) {
      add(merge({Action::merge, Reason::under_way,
                 callers_.for_room ? Urgency::blocking : Urgency::soon, index}));
    }
    if (buffer.node_is_vacant) add({Action::remove, Reason::vacant, if_free, index});
    if (should_split(buffer, limits_)) add({Action::split, Reason::full, if_free, index});

    const auto thin_out = [&](std::size_t tiers, Urgency of_push, Urgency of_merge) {
      if (is_full_with(buffer, limits_, tiers)) {
        add({Action::push, Reason::full, of_push, index});
      } else if (buffer.tiers > tiers) {
        add(merge({Action::merge, Reason::crowded, of_merge, index, nowhere, tiers}));
      } else {
        return false;
      }
      return true;
    };
    const bool is_crowded = thin_out(limits_.max_tiers, if_free, urgency);
    if (seen_.space.is_short) return;
    // A guide takes far less time than a merge, so for cursors that are waiting it comes first.
    const bool is_sought = seen_.is_sought && buffer.unguided_tiers > 1 && !callers_.to_close;
    if (is_sought) guide(index, Urgency::soon, buffer.light_tiers);
    if (is_crowded || is_sought || (!seen_.was_written && !idle_)) return;
    const std::size_t spared = callers_.to_close ? Limits::closing_tiers : 0;
    if (thin_out(tiers_at_leisure(buffer, limits_) + spared, Urgency::leisure, Urgency::leisure))
      return;
    // The next flush would outdate a guide in the top, and a merge for garbage any other.
    const bool can_wait = buffer.is_in_top || has_too_much_garbage() ||
                          buffer.weight_bytes < Limits::guided_ahead_bytes || callers_.to_close;
    if (buffer.unguided_tiers > spared) guide(index, can_wait ? Urgency::leisure : Urgency::soon);
  }

  /// To that many `tiers`, or with 0 to all that should share one.
  void guide(std::size_t index, Urgency urgency, std::size_t tiers = 0) {
    // A merge that is under way or is next on a path would outdate it at once.
    const bool is_on_path = std::ranges::any_of(seen_.paths, [&](const Seen::Path& path) {
      return path.reason == Reason::costly_reads && !path.in_dram && path.buffer == index;
    });
    if (seen_.buffers[index].is_being_merged || is_on_path || seen_.space.is_evacuating) return;
    add({Action::guide, Reason::unguided, urgency, index, nowhere, tiers,
         seen_.space.reserve_bytes});
  }

  [[nodiscard]] double allowed_garbage() const {
    if (callers_.for_room) return 0;
    if (idle_) return Limits::idle_garbage;
    return std::clamp(real(limits_.root_bytes) / (seen_.garbage.total_bytes + 1),
                      Limits::busy_garbage, Limits::small_store_garbage);
  }

  [[nodiscard]] bool has_too_much_garbage() const {
    const Seen::Garbage& garbage = seen_.garbage;
    const double loose_bytes =
        idle_ || callers_.for_room || seen_.space.is_short ? garbage.loose_bytes : 0;
    return garbage.dead_bytes + loose_bytes > allowed_garbage() * garbage.total_bytes ||
           is_looser_than(Limits::busy_loose, callers_.to_close ? 0 : Limits::busy_loose_roots);
  }

  [[nodiscard]] bool is_looser_than(double share, std::size_t roots) const {
    return seen_.garbage.loose_bytes >
           std::max(share * seen_.garbage.total_bytes, real(roots * limits_.root_bytes));
  }

  /// Returns how urgent the paths with garbage are, if they should be compacted.
  std::optional<Urgency> plan_garbage() {
    const Seen::Garbage& garbage = seen_.garbage;
    const bool for_room = callers_.for_room;
    const double allowed_bytes = allowed_garbage() * garbage.total_bytes;
    const bool is_over = has_too_much_garbage();
    const std::size_t interval_bytes = seen_.space.used_bytes / Limits::surveys_per_rewrite;
    const std::size_t log_bytes = limits_.log_bytes(seen_.space.used_bytes);
    // A survey finds about one interval's worth too much, and workers have the next to drop it.
    const bool is_late = seen_.space.is_short ||
                         is_looser_than(Limits::late_loose, Limits::late_loose_roots) ||
                         garbage.dead_bytes - allowed_bytes + real(garbage.unsurveyed_bytes) >
                             real(interval_bytes + log_bytes / 4);
    const Urgency urgency =
        for_room ? Urgency::blocking : (is_late ? Urgency::late : Urgency::soon);

    const bool is_stale =
        (garbage.has_changed && (for_room || garbage.age_beats != 0)) ||
        garbage.expired_bytes > (for_room ? 0 : garbage.total_bytes / Limits::surveys_per_expiry);
    if (garbage.unsurveyed_bytes > interval_bytes || (is_stale && !is_over)) {
      add({Action::survey, Reason::stale, urgency});
      return std::nullopt;
    }
    if (garbage.doomed_bytes > allowed_bytes && !callers_.to_close &&
        (idle_ || garbage.doomed_bytes > real(Limits::doomed_roots * limits_.root_bytes)))
      empty_root(Reason::garbage, Urgency::soon);
    if (!is_over && !for_room) return std::nullopt;

    if (garbage.samples >= garbage.paths * Limits::path_samples) return urgency;
    add({Action::survey, Reason::rough, urgency});
    return std::nullopt;
  }

  /// Returns how urgent the paths of an evacuation are, if they should be compacted.
  std::optional<Urgency> plan_regions() {
    const std::uint64_t patience_beats = std::min(
        Limits::shrink_beats << std::min(seen_.space.regrowths, 16U), Limits::most_shrink_beats);
    // Copying gives way to the next write, and a close has no time for it.
    const bool may_copy =
        !callers_.to_close && (callers_.to_shrink || seen_.idle_beats >= patience_beats);
    const Urgency urgency = callers_.to_shrink ? Urgency::asked : Urgency::soon;
    if (may_copy && has_path_for(Reason::evacuation)) return urgency;
    if (seen_.space.is_evacuating || (seen_.space.regions > 1 && (may_copy || callers_.to_close)))
      add({Action::shrink, Reason::surplus, urgency});
    return std::nullopt;
  }

  void plan_paths(std::optional<Urgency> of_garbage, std::optional<Urgency> of_evacuation) {
    for (std::size_t index = 0; index < seen_.paths.size(); ++index) {
      const auto& [reason, in_dram, buffer, waited_flushes] = seen_.paths[index];
      std::optional<Urgency> urgency;
      if (is_waste(reason) && (seen_.garbage.dead_bytes > 0 || reason == Reason::garbage ||
                               seen_.garbage.loose_bytes > least_gain_bytes()))
        urgency = of_garbage;
      if (reason == Reason::evacuation) urgency = of_evacuation;
      if (reason == Reason::room) urgency = Urgency::blocking;
      if (reason == Reason::sharing && !callers_.to_close) urgency = of_room();
      if (reason == Reason::asked) urgency = Urgency::asked;
      if (reason == Reason::costly_reads && !callers_.to_close)
        urgency = waited_flushes >= Limits::patience_flushes ? Urgency::late : Urgency::soon;
      if (!urgency) continue;
      if (in_dram) {
        empty_root(reason, *urgency);
      } else if (seen_.buffers[buffer].has_edge) {
        add({Action::push, reason, *urgency, buffer, index});
      } else {
        add(merge({Action::merge, reason, *urgency, buffer, index},
                  reason == Reason::sharing || reason == Reason::room || reason == Reason::asked));
      }
    }
  }

  /// What is not worth a rewrite of the store. It is 0 unless that is packed.
  [[nodiscard]] double least_gain_bytes() const {
    return std::max(0.0, seen_.garbage.total_bytes - real(seen_.space.used_bytes)) /
           Limits::least_repacking_part;
  }

  [[nodiscard]] Urgency of_room() const {
    return callers_.for_room ? Urgency::blocking : Urgency::late;
  }

  void plan_sweep() {
    const Seen::Garbage& garbage = seen_.garbage;
    if (callers_.to_close || has_path_for(Reason::sharing)) return;
    const bool shares_much = garbage.unswept_bytes > Limits::unswept_share * garbage.total_bytes;
    const bool is_last_resort =
        callers_.for_room && std::ranges::count(works_, Urgency::blocking, &Work::urgency) == 0;
    const bool is_near_cap = limits_.max_bytes != 0 && seen_.was_written &&
                             real(seen_.space.used_bytes + seen_.space.reserve_bytes) >
                                 Limits::nearly_full * real(limits_.max_bytes);
    if (((seen_.space.is_short || is_near_cap) && shares_much) ||
        (is_last_resort &&
         (shares_much || (garbage.has_stranded && garbage.unswept_bytes > least_gain_bytes()))))
      add({Action::sweep, Reason::sharing, of_room()});
  }

  [[nodiscard]] bool has_path_for(Reason reason) const {
    return std::ranges::count(seen_.paths, reason, &Seen::Path::reason) != 0;
  }

  void plan_pages() {
    const Seen::Space& space = seen_.space;
    if (callers_.to_close) return;
    const std::size_t needed_bytes = space.used_bytes +
                                     space.used_bytes / Limits::growth_lead_part +
                                     space.reserve_bytes + limits_.root_bytes;
    if (seen_.root.quarters != 0 && !idle_ && !space.is_short && !space.is_evacuating &&
        space.pooled_bytes >= Limits::slow_growth_bytes && space.pooled_bytes < needed_bytes)
      add({Action::grow, Reason::pool_is_filling, Urgency::soon});
    if (space.is_untidy) add({Action::tidy, Reason::surplus, Urgency::soon});
    // Backed pages are several times faster to write, so a busy store keeps those of its next log,
    // and lets those that merges free and take again come and go.
    const std::size_t log_bytes = limits_.log_bytes(space.used_bytes);
    const bool keeps_log = seen_.root.needs_log && (!idle_ || seen_.root.quarters >= 2);
    const std::size_t kept_bytes = space.reserve_bytes + (keeps_log ? log_bytes : 0);
    const std::size_t spare_bytes =
        idle_ ? 0 : std::max(log_bytes, space.used_bytes / Limits::spare_part);
    if (space.free_bytes <= kept_bytes + spare_bytes || !(idle_ || seen_.was_written)) return;
    const bool is_late = !idle_ && space.free_bytes > kept_bytes + 2 * spare_bytes;
    add({.action = Action::trim,
         .reason = Reason::surplus,
         .urgency = is_late ? Urgency::late : Urgency::soon,
         .room_bytes = kept_bytes});
  }

  const Seen& seen_;
  const Limits& limits_;
  const Seen::Callers& callers_;
  bool idle_;
  std::vector<Work> works_;
};

}  // namespace

std::vector<Work> plan(const Observation& seen, const Limits& limits) {
  return Planner(seen, limits).run();
}

bool is_full(const Observation::Buffer& buffer, const Limits& limits) {
  return is_full_with(buffer, limits, limits.max_tiers);
}

Strain strain_of(const Observation::Buffer& buffer, const Limits& limits) {
  if (buffer.tiers > limits.max_tiers || is_full(buffer, limits) || should_split(buffer, limits) ||
      buffer.node_is_vacant)
    return Strain::pressing;
  return buffer.tiers > tiers_at_leisure(buffer, limits) || buffer.unguided_tiers != 0
             ? Strain::at_leisure
             : Strain::none;
}

std::size_t tiers_to_merge(std::span<const std::size_t> weights, std::size_t most) {
  if (most == 0) return weights.size();
  if (weights.size() <= most) return 0;
  // Sizes should grow by this ratio from each tier to the next, for the few to span the buffer.
  const double span = real(std::reduce(weights.begin(), weights.end())) / real(weights.front());
  const double ratio = std::max(Limits::least_tier_ratio, std::pow(span, 1 / real(most)));
  return newest_tiers(weights, weights.size() - most + 1, 0, ratio - 1);
}

std::size_t tiers_to_pack(std::span<const std::size_t> weights, std::size_t loose,
                          std::size_t least_bytes) {
  if (loose == 0) return weights.size();
  return newest_tiers(weights, loose, least_bytes, Limits::least_tier_ratio);
}

}  // namespace mckv::detail
