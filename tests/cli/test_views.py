"""What `stat` and `tree` show, and the progress bars."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

from harness import DONE, CommandTest, as_hex_lines, numbered_records

SVG = "{http://www.w3.org/2000/svg}"


class Graph(CommandTest):
    def test_stat_and_both_drawings_agree(self) -> None:
        self.fill(numbered_records(30_000), "--root-bytes", "64K")
        stats = json.loads(self.mckv("stat", "s", "--json"))
        self.assertGreater(stats["depth"], 2)
        self.assertIn(
            f"tree: {stats['nodes']} nodes, {stats['runs']} runs, depth {stats['depth']}",
            self.mckv("stat", "s").decode(),
        )

        text = self.mckv("tree", "s").decode()
        self.assertEqual(len(re.findall(r"(?:root|node \d+): ", text)), stats["nodes"])
        self.assertEqual(sum(map(int, re.findall(r" in (\d+) run", text))), stats["runs"])
        self.assertRegex(text, r'\["key\d+", ')
        picture = json.loads(self.render("json"))
        self.assertEqual(len(picture["objects"]), stats["nodes"])
        self.assertEqual(len(picture["edges"]), text.count("→"))
        labels = {node["name"]: node["label"] for node in picture["objects"]}
        for edgeset, node in re.findall(r"─ (.*) → node (\d+)", text):
            self.assertIn(edgeset, labels[f"n{node}"])
        self.assertRegex(self.mckv("tree", "s", "--depth", "1"), rb"^root: .*not shown\n$")

    def test_keys_are_drawn_as_text(self) -> None:
        prefix = b'"];\\N&lt;<b>\x1b\xff'
        self.fill(
            {prefix + key[3:]: value for key, value in numbered_records(30_000).items()},
            "--root-bytes",
            "64K",
        )
        shown = r'"];\\N&lt;<b>\x1b\xff'
        edgesets = re.findall(r"─ (\[.*\)) →", self.mckv("tree", "s").decode())
        self.assertTrue(any(shown[-8:] in edgeset for edgeset in edgesets), edgesets)
        labels = [
            each.text for each in ElementTree.fromstring(self.render("svg")).iter(SVG + "text")
        ]
        self.assertLessEqual(set(edgesets), set(labels))

    def test_stat_gives_the_stored_shape_and_human_units(self) -> None:
        self.fill({b"k": b"v" * (3 << 19)}, "--shape", "differential")
        text = self.mckv("stat", "s").decode()
        self.assertRegex(text, r"Shape +differential")
        self.assertRegex(text, r"Live +1\.5 MiB")
        self.assertIn("emulated persistent memory", text)

    def render(self, kind: str) -> bytes:
        return self.tool("graphviz", "dot", f"-T{kind}", stdin=self.mckv("tree", "s", "--dot"))


class Progress(CommandTest):
    def test_long_commands_draw_a_bar_on_a_terminal_and_erase_it(self) -> None:
        Path("dump").write_bytes(as_hex_lines(numbered_records(5000)))
        for label, line in (
            ("Loading", "load s dump --root-bytes 64K"),
            ("Checking", "check s"),
            ("Copying", "backup s copy"),
            ("Recovering", "recover s"),
            ("Recovering", "recover s --into new"),
            ("Compacting", "compact s"),
        ):
            with self.subTest(line):
                bars, _, rest = self.on_terminal(*line.split()).decode().rpartition("\r\x1b[K")
                self.assertRegex(bars, label + r" [█░]+ +\d+%")
                self.assertNotIn("%", rest)

    def test_there_is_no_bar_without_a_terminal(self) -> None:
        self.assertEqual(
            self.message("load", "s", "-", stdin=b"a\tb\n", status=DONE),
            "Loaded 1 record into s.\n",
        )
