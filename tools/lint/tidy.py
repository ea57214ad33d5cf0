"""Runs clang-tidy over each source once, joined with its neighbours as the build joins them.

Usage, from the top of the checkout: tidy.py BUILD_DIR JOBS SOURCE...
"""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# For sources that only a script compiles.
PLAIN_FLAGS = ["-Iinclude", "-Ilib", "-Itests"]
STANDARDS = {".c": "-std=c99", ".cpp": "-std=c++20"}


def sources_in(unit: Path) -> set[Path]:
    if unit.parent.name != "Unity":
        return {unit.resolve()}
    joined = re.findall(r'#include "(.*)"', unit.read_text(encoding="utf-8"))
    return {Path(source).resolve() for source in joined}


def plan(build: Path, wanted: set[Path]) -> list[list[str]]:
    """clang-tidy's arguments for each run, the longest first."""
    runs: list[tuple[int, list[str]]] = []
    chosen = []
    entries = json.loads((build / "compile_commands.json").read_text(encoding="utf-8"))
    units = [(sources_in(Path(entry["file"])), entry) for entry in entries]
    for sources, entry in sorted(units, key=lambda unit: -len(unit[0])):
        if sources & wanted:  # Otherwise it is generated, or a variant of what has been seen.
            wanted = wanted - sources
            chosen.append(entry)
            size = sum(source.stat().st_size for source in sources)
            runs.append((size, ["-p", str(build / "tidy"), entry["file"]]))
    (build / "tidy").mkdir(exist_ok=True)
    (build / "tidy/compile_commands.json").write_text(json.dumps(chosen), encoding="utf-8")
    runs += [(0, [str(source), "--", STANDARDS[source.suffix], *PLAIN_FLAGS]) for source in wanted]
    return [arguments for _, arguments in sorted(runs, reverse=True)]


def is_clean(arguments: list[str]) -> bool:
    command = ["clang-tidy-16", "--quiet", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        print(run.stdout or run.stderr, end="", flush=True)
    return run.returncode == 0


def main(build: str, jobs: str, *sources: str) -> int:
    runs = plan(Path(build), {Path(source).resolve() for source in sources})
    with ThreadPoolExecutor(int(jobs)) as pool:
        faulty = list(pool.map(is_clean, runs)).count(False)
    print(f"clang-tidy: {len(sources)} sources in {len(runs)} units, {faulty} with findings")
    return 1 if faulty else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
