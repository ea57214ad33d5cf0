"""The directories that commands fill or empty, as a service is given them."""

import os
from pathlib import Path

from harness import MCKV, TargetTest

RECORDS = {b"a": b"1", b"b": b"2"}


class Targets(TargetTest):
    def setUp(self) -> None:
        super().setUp()
        self.fill(RECORDS)
        Path("a.tsv").write_bytes(self.mckv("dump", "s"))
        store, table = os.path.abspath("s"), os.path.abspath("a.tsv")
        self.fillers = (
            lambda target: ("backup", store, target),
            lambda target: ("recover", store, "--into", target),
            lambda target: ("load", target, table),
        )

    def test_the_parent_need_not_be_writable_and_the_directory_is_never_swapped(self) -> None:
        for filler in self.fillers:
            for name in ("parent/target", "."):
                with self.subTest(filler(name)), self.given_directory(name) as run:
                    run(*filler(name))
                    self.assertEqual(self.contents("parent/target"), RECORDS)
                    run("destroy", name)
                    self.assertEqual(os.listdir("parent/target"), [])

    def test_the_target_may_be_a_mount_point(self) -> None:
        for filler in self.fillers:
            script = '"$@" >&2 && "$0" dump disk && "$0" destroy disk && ls -A disk'
            shown = self.on_a_disk("32m", script, MCKV, *filler("disk")).stdout
            self.assertEqual(shown, b"a\t1\nb\t2\n")
