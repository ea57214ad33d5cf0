#!/usr/bin/env python3
"""Races two builds of mckv-bench in turn, and says in which workloads the second is worse.

Usage: against.py OLD_BENCH NEW_BENCH [--suites A,B] [--repeats N] [BENCH_ARG...]

A noisy machine drifts, so the builds take each suite one straight after the other, with the same
seed, and only such pairs are compared. `tools/dev bench --against COMMIT` builds both for this.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

USUAL_SUITES = "main,ordered,batches,threads,large,transactions,file"
# A difference counts if every pair shows it, and their median is beyond this.
LEAST_DIFFERENCE = 0.03
# With fewer pairs, all of them would too often agree by chance.
LEAST_PAIRS = 5


class Metric(NamedTuple):
    unit: str
    scale: float
    more_is_better: bool = False


METRICS = {
    "operations_per_second": Metric("k/s", 1e-3, more_is_better=True),
    "medium_bytes": Metric("MiB stored", 2**-20),
    "dram_bytes": Metric("MiB of DRAM", 2**-20),
    "reopen_seconds": Metric("ms to reopen", 1e3),
}


class Figure(NamedTuple):
    suite: str
    workload: str
    metric: str


class Pair(NamedTuple):
    old: float
    new: float


def measure(bench: str, suite: str, seed: int, flags: list[str]) -> dict[Figure, float]:
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch) / "race.json"
        command = [bench, "--suites", suite, "--stores", "mckv", "--repeats", "1"]
        command += ["--seed", str(seed), "--json", str(saved), *flags]
        status = subprocess.call(command, stdout=subprocess.DEVNULL)
        if status != 0:
            sys.exit(f"against: {bench} ended with status {status} in the {suite} suite")
        figures = json.loads(saved.read_bytes())["suites"][suite]["stores"]["mckv"]["figures"]
    return {
        Figure(suite, workload, metric): samples[0]
        for workload, metrics in figures.items()
        for metric, samples in metrics.items()
        if metric in METRICS and samples[0] > 0
    }


def verdict(ratios: list[float], metric: Metric) -> str:
    if len(ratios) < LEAST_PAIRS or abs(median(ratios) - 1) <= LEAST_DIFFERENCE:
        return ""
    if min(ratios) <= 1 <= max(ratios):
        return ""
    return "better" if (median(ratios) > 1) == metric.more_is_better else "WORSE"


def report(pairs_of: dict[Figure, list[Pair]]) -> None:
    print(f"{'':46}{'old':>9}{'new':>9}{'ratio':>7}  range of the pairs")
    verdicts = []
    for figure, pairs in sorted(pairs_of.items()):
        metric = METRICS[figure.metric]
        ratios = [pair.new / pair.old for pair in pairs]
        verdicts.append(verdict(ratios, metric))
        old, new = (median(side) * metric.scale for side in zip(*pairs))
        title = f"{figure.suite} {figure.workload}, {metric.unit}"
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        row = f"{title:46}{old:9.1f}{new:9.1f}{median(ratios):7.2f}  {spread}  {verdicts[-1]}"
        print(row.rstrip())
    print(f"{verdicts.count('WORSE')} worse, {verdicts.count('better')} better, of {len(verdicts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("old")
    parser.add_argument("new")
    parser.add_argument("--suites", default=USUAL_SUITES)
    parser.add_argument("--repeats", type=int, default=LEAST_PAIRS)
    parser.add_argument("--seed", type=int, default=1)
    given, flags = parser.parse_known_args()
    suites = given.suites.split(",")
    if "cliffs" in suites:
        parser.error("the cliffs have yardsticks of their own; run them in each build")
    if given.repeats < LEAST_PAIRS:
        print(f"against: it takes {LEAST_PAIRS} repeats to judge a figure", file=sys.stderr)

    pairs_of: dict[Figure, list[Pair]] = defaultdict(list)
    for repeat in range(given.repeats):
        for suite in suites:
            order = 1 if repeat % 2 == 0 else -1  # Neither is always first.
            old, new = [
                measure(bench, suite, given.seed + repeat, flags)
                for bench in [given.old, given.new][::order]
            ][::order]
            for figure in old.keys() & new.keys():
                pairs_of[figure].append(Pair(old[figure], new[figure]))
    report(pairs_of)


if __name__ == "__main__":
    main()
