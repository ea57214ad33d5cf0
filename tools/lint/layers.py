"""Checks that folders include only downward. Usage: layers.py ROOT"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A folder of lib/ may include itself and those with a smaller number.
LAYERS = {
    "base": 0,
    "os": 1,
    "record": 1,
    "pool": 2,
    "space": 3,
    "root": 4,
    "run": 4,
    "graph": 5,
    "compaction": 6,
    "engine": 7,
    "recovery": 8,
    "backup": 8,
    "db": 9,
}
# These folders of lib/ are built on the public headers alone.
CLIENTS = ("c", "replica")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
DEPENDENCY = re.compile(r"libpmem|(oneapi|tbb)/|xxh")


def objection(root: Path, source: Path, header: str) -> str:
    """Why `source`, relative to `root`, may not include `header`; empty if it may."""
    top, folder = source.parts[:2]
    layer = header.split("/")[0] if (root / "lib" / header).is_file() else None
    if ".." in header.split("/"):
        return "an include may not climb out of its folder"
    if top == "lib" and folder in CLIENTS:
        # A replica checksums its own entries and snapshots.
        is_own = (folder, header) == ("replica", "xxhash.h")
        if layer not in (None, folder) or (DEPENDENCY.match(header) and not is_own):
            return f"lib/{folder} sees only the public headers"
    elif top == "lib":
        if folder not in LAYERS:
            return f"lib/{folder} has no layer; give it one in tools/lint/layers.py"
        if header.startswith("libpmem") and folder != "pool":
            return "only lib/pool uses PMDK"
        if layer in LAYERS and layer != folder and LAYERS[layer] >= LAYERS[folder]:
            return f"lib/{layer} is not below lib/{folder}"
    elif layer and not (root / top / folder / header).is_file():
        return f"{top}/ sees only the public headers"
    elif top == "include" and DEPENDENCY.match(header):
        return "a public header includes no dependency"
    return ""


def violations(root: Path) -> Iterator[str]:
    for top in ("include", "lib", "tools", "examples", "bindings"):
        for path in sorted((root / top).rglob("*")):
            if path.suffix not in (".c", ".cpp", ".h"):
                continue
            source = path.relative_to(root)
            for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
                include = INCLUDE.match(line)
                if include and (why := objection(root, source, include[1])):
                    yield f"{source}:{number}: {include[1]}: {why}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]))) or None)
