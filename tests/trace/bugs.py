"""The planted bugs that break the protocol, and the step at which the checker must stop each."""

import runpy
from dataclasses import dataclass
from pathlib import Path

from workloads import KILLED, SEEDED, Workload, exhaustive

PLANT = runpy.run_path(str(Path(__file__).resolve().parents[1] / "plant/run"))


@dataclass(frozen=True)
class Rejection:
    bug: str
    workload: Workload  # A schedule decides all that it does, so it finds the bug each time.
    report: str  # A pattern for what the checker says.


REJECTIONS = [
    Rejection(
        "parent_published_before_child",
        exhaustive("AGetMeetsAMergeIntoANewNode"),
        r"\(publish .*\): node 1 does not hold what the model's does",
    ),
    Rejection(
        "split_with_no_link",
        exhaustive("AGetMeetsASplit"),
        r"\(publish .*\): node 2 does not hold what the model's does",
    ),
    Rejection(
        "tombstone_dropped_above_an_older_copy",
        exhaustive("AGetMeetsAMergeOfATombstoneAboveAnOlderCopy"),
        r"\(commit rewrite .*\): the model does not allow Rewrite",
    ),
    Rejection(
        "copy_dropped_that_a_snapshot_needs",
        exhaustive("ASnapshotMeetsAnOverwriteAndACompaction"),
        r"\(commit rewrite .*\): the model does not allow Rewrite",
    ),
    Rejection(
        "batch_visible_in_part",
        exhaustive("ReadsMeetABatch"),
        r"\(clock .*\): timestamp \d+ is not the end of a write",
    ),
    Rejection(
        "clock_passes_a_write_that_is_not_durable",
        exhaustive("WritersFinishEachOthersWrites"),
        r"\(clock .*\): the model does not allow Advance",
    ),
    Rejection(
        "torn_batch_accepted_in_part",
        KILLED,
        r"\(open .*\): timestamp \d+ is not the end of a write",
    ),
    Rejection(
        "link_dropped_under_a_search",
        SEEDED,
        r"\(commit .*\): the model does not allow Unlink",
    ),
    Rejection(
        "search_skips_the_root",
        exhaustive("ReadsMeetABatch"),
        r"\(hop .*\): the model's search is not at node 1",
    ),
    Rejection(
        "search_sees_a_pending_write",
        exhaustive("ReadsMeetABatch"),
        r"\(found .*\): the model's search has not found that value",
    ),
    Rejection(
        "write_acknowledged_before_it_is_visible",
        exhaustive("TwoWritersShareASyncWhileTheRootIsFlushed"),
        r"\(acknowledge .*\): the model does not allow Return",
    ),
    Rejection(
        "replay_forgets_the_newest_memtable",
        KILLED,
        r"\(open .*\): the model's clock is not",
    ),
]

# These reach the guards that the bugs of tests/plant do not.
MORE_BUGS = [
    PLANT["Bug"](name, source, before, patch, {})
    for name, source, before, patch in [
        (
            "link_dropped_under_a_search",
            "graph/graph.cpp",
            "if (state.link.next && epochs_.passed(",
            "if (BUG) state.link = {};",
        ),
        (
            "search_skips_the_root",
            "graph/search.cpp",
            "Copy copy = multicopy::search(",
            "if (BUG) return multicopy::search(helpers, *as_of.root.state().buffers[0].next, key);",
        ),
        (
            "search_sees_a_pending_write",
            "graph/search.cpp",
            "if (const Copy copy = memtable->array.find(",
            "if (BUG) if (const Copy copy = memtable->array.find(key, end_of_time)) return copy;",
        ),
        (
            "write_acknowledged_before_it_is_visible",
            "engine/writer_durability.cpp",
            "if (!group_commit_) {",
            "if (BUG) return;",
        ),
        (
            "replay_forgets_the_newest_memtable",
            "engine/replay.cpp",
            "std::reverse(sealed.begin(), sealed.end());",
            "if (BUG && !sealed.empty()) sealed.pop_back();",
        ),
    ]
]


def write_sources(directory: Path) -> None:
    wanted = {rejection.bug for rejection in REJECTIONS}
    bugs = PLANT["SCHEDULE_BUGS"] + PLANT["CRASH_BUGS"] + MORE_BUGS
    PLANT["write_sources"](directory, [bug for bug in bugs if bug.name in wanted])
