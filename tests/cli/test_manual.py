"""The examples of the manual's pages, run as they are written."""

import os
import re
import subprocess
from pathlib import Path

from harness import MCKV, REPOSITORY, CommandTest


def without_figures(text: str) -> str:
    """Counts, sizes and offsets vary, and with them units and plurals."""
    return re.sub(r"\d[\d,.]*(?: (?:[KM]i)?B\b)?|s\b", "", text)


class Manual(CommandTest):
    def shell(self, script: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            ("bash", "-e", "-o", "pipefail", "-c", script),
            env={**os.environ, "PATH": f"{Path(MCKV).parent}:{os.environ['PATH']}"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            check=False,
        )

    def follow(self, text: str) -> None:
        """Each `sh` block must succeed, and each command of a `console` print what is shown."""
        blocks = re.findall(r"^```(sh|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
        self.assertTrue(blocks)
        for language, block in blocks:
            if language == "sh":
                finished = self.shell(block)
                self.assertEqual(finished.returncode, 0, block + finished.stdout)
                continue
            for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, shown = re.split(r"(?<![\\|])\n", step, maxsplit=1)
                printed = self.shell(command).stdout
                self.assertEqual(without_figures(printed), without_figures(shown), command)

    def test_the_commands_page_runs_from_top_to_bottom(self) -> None:
        self.follow((REPOSITORY / "docs/cli.md").read_text())
        self.assertEqual(self.contents_of("copy"), self.contents_of("shop"))
        self.assertEqual(self.mckv("get", "from-rocks", "A1"), b"0.40\n")
        self.assertEqual(self.contents_of("from-lightning"), self.contents_of("shop"))

    def test_the_walk_through_of_a_recovery_works(self) -> None:
        page = (REPOSITORY / "docs/recovery.md").read_text()
        self.follow(page.split("\n## A walk-through\n")[1].split("\n## ")[0])
        self.assertGreater(int(self.mckv("scan", "saved", "--count")), 19_900)

    def test_an_example_that_does_not_work_is_caught(self) -> None:
        for block in ("sh\nmckv scan absent | cat\ntrue", "console\n$ mckv put s k v\nDone."):
            self.assertRaises(AssertionError, self.follow, f"```{block}\n```")

    def contents_of(self, store: str) -> bytes:
        return self.mckv("dump", store, "--format", "jsonl")
