"""Finds the atomic operations of the checked files, in their source and in the checker's code."""

import json
import re
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FILES = [
    ROOT / "lib" / name
    for name in """base/sync.h base/sync.cpp base/epochs.h base/epochs.cpp graph/clock.h
    root/append_array.h root/append_array.cpp root/range_index.h root/range_index.cpp""".split()
]

# In the order of the checker's numbers.
KINDS = ["load", "store", "update"]
ORDERS = ["relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"]
GUARANTEES: dict[str, set[str]] = {
    "relaxed": set(),
    "consume": {"acquire"},
    "acquire": {"acquire"},
    "release": {"release"},
    "acq_rel": {"acquire", "release"},
    "seq_cst": {"acquire", "release", "total order"},
}
# Weakest first.
CHOICES = {
    "load": ["relaxed", "acquire"],
    "store": ["relaxed", "release"],
    "update": ["relaxed", "acquire", "release", "acq_rel"],
}

Written = Counter[tuple[Path, int]]

ATOMIC_HEADERS = {"atomic", "atomic_base.h"}
ATOMIC_CALL = (
    f'expr(isExpansionInFileMatching("/({"|".join(file.name for file in FILES)})$"),'
    "anyOf(atomicExpr(), callExpr(callee(functionDecl("
    'matchesName("^::(std::(__)?atomic|__sync_|__atomic_)"))))))'
)


@dataclass(frozen=True, order=True)
class Place:
    file: Path
    line: int
    column: int
    through_std_atomic: bool = False

    def text(self) -> str:
        return self.file.read_text().splitlines()[self.line - 1].strip()

    def __str__(self) -> str:
        return f"{self.file.name}:{self.line}"


@dataclass(frozen=True, order=True)
class Operation:
    place: Place
    kind: str
    order: str

    def weakenings(self) -> list[str]:
        return [o for o in CHOICES[self.kind] if GUARANTEES[o] < GUARANTEES[self.order]]


def written_counts() -> Written:
    """How many atomic operations each (file, line) has, those with an implied order included."""
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as unit:
        unit.writelines(f'#include "{file}"\n' for file in FILES)
        unit.flush()
        query = subprocess.run(
            ["clang-query-16", "-c", f"match {ATOMIC_CALL}", unit.name, "--", "-std=c++20"]
            + [f"-I{ROOT / 'lib'}", f"-I{ROOT / 'include'}"],
            capture_output=True, text=True,
        )
    found = set(re.findall(r'^(.+):(\d+):(\d+): note: "root" binds here', query.stdout, re.M))
    if query.returncode != 0 or "error:" in query.stderr or not found:
        raise SystemExit(f"memory: clang-query failed\n{query.stdout}{query.stderr}")
    lines = ((Path(file).resolve(), int(line)) for file, line, _ in found)
    return Counter(line for line in lines if line[0] in FILES)


def is_checked(place: Place, written: Written) -> bool:
    """Leaves out the operations that the compiler adds to guard a static variable."""
    return place.file in FILES and (place.through_std_atomic or (place.file, place.line) in written)


def places(program: Path, addresses: list[str]) -> dict[str, Place]:
    """For each address, the place in the source that called into <atomic>."""
    answers = subprocess.run(
        ["llvm-symbolizer-16", f"--obj={program}", "--output-style=JSON"],
        input="\n".join(addresses), capture_output=True, text=True, check=True,
    ).stdout.splitlines()
    found = {}
    for address, answer in zip(addresses, answers, strict=True):
        frames = [
            Place(Path(frame["FileName"]).resolve(), frame["Line"], frame["Column"])
            for frame in json.loads(answer)["Symbol"]
        ]
        callers = [frame for frame in frames if frame.file.name not in ATOMIC_HEADERS]
        if not callers or callers[0].line == 0:
            raise SystemExit(f"memory: the operation at {address} has no place in the source")
        found[address] = replace(callers[0], through_std_atomic=callers[0] != frames[0])
    return found
