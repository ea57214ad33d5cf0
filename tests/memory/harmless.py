"""Reads the table of harmless weakenings in docs/memory-order.md."""

import re
from dataclasses import dataclass

from orderings import ROOT, Operation

PAGE = ROOT / "docs" / "memory-order.md"
ROW = re.compile(r"^\| `([\w.]+)` \| `(.+?)` \| (load|store|update) \| (\w+) \| \S.* \|$", re.M)


@dataclass(frozen=True)
class Row:
    file_name: str
    code: str
    kind: str
    enough: str

    def named(self, operations: list[Operation]) -> list[Operation]:
        """The operations whose whole line is the row's code, or else those whose line has it."""
        sort = (self.file_name, self.kind)
        alike = [o for o in operations if (o.place.file.name, o.kind) == sort]
        whole = [o for o in alike if o.place.text() == f"{self.code};"]
        return whole or [o for o in alike if self.code in o.place.text()]


def rows() -> list[Row]:
    return [Row(*cells) for cells in ROW.findall(PAGE.read_text())]
