"""backups, backup and restore through pipes, changes and feeds."""

import json
import os
import subprocess
from pathlib import Path

from harness import (ABSENT_OR_DAMAGED, MCKV, UNUSABLE, CommandTest, awkward_records, holding,
                     numbered_records)


class Backups(CommandTest):
    def test_a_backup_is_chosen_by_its_id_or_its_time(self) -> None:
        for value in "123":
            self.mckv("put", "s", "k", value)
            said = self.message("backups", "add", "r", "s", status=0)
            self.assertEqual("a full backup" in said, value == "1")
        listed = self.mckv("backups", "list", "r").decode()
        rows = [line.split("\t") for line in listed.splitlines()]
        self.assertEqual([(row[0], row[4]) for row in rows],
                         [("1", "full"), ("2", "changes"), ("3", "changes")])
        for value, *choice in (b"3",), (b"1", "--id", "1"), (b"2", "--before", rows[2][1]):
            self.mckv("backups", "restore", "r", value, *choice)
            self.assertEqual(self.contents(os.fsdecode(value)), {b"k": value})
        self.mckv("backups", "keep", "r", "1")
        self.message("backups", "restore", "r", "x", "--id", "1", status=ABSENT_OR_DAMAGED)

    def test_wrong_words_change_nothing(self) -> None:
        self.mckv("put", "s", "k", "v")
        self.mckv("backups", "add", "r", "s")
        for words in ("add r", "keep r", "keep r 0", "keep r x", "list r x", "burn r", "add s s",
                      "list r --id 1", "restore r", "restore r s", "restore r n --before noon",
                      "restore r n --id 1 --before 2030-01-01T00:00:00Z"):
            self.assertTrue(self.message("backups", *words.split()), words)
        self.message("backups", "list", "absent", status=UNUSABLE)
        self.message("backups", "add", "absent", "nothing", status=UNUSABLE)
        self.assertEqual(sorted(os.listdir()), ["r", "s"])

    def test_damage_is_named_and_the_next_backup_is_full(self) -> None:
        self.mckv("put", "s", "k", "v")
        for _ in range(2):
            self.mckv("backups", "add", "r", "s")
        min(Path("r").glob("pack-*")).unlink()
        said = self.message("backups", "verify", "r", status=ABSENT_OR_DAMAGED)
        self.assertIn("is missing, which touches backups 1 to 2", said)
        self.assertIn("is damaged", self.message("backups", "add", "r", "s", status=0))
        self.mckv("backups", "keep", "r", "1")
        self.mckv("backups", "verify", "r")

    def test_a_stream_goes_through_pipes_and_only_whole(self) -> None:
        records = {**awkward_records(200), **numbered_records(20_000)}
        self.fill(records)
        with holding("s"):
            stream = self.mckv("backup", "s", "-")
        self.mckv("restore", "-", "copy", stdin=stream)
        self.assertEqual(self.contents("copy"), {**records, b"held": b"open"})
        for wrong in stream[:-1], stream[:len(stream) // 2], stream + b"x", b"", b"text" * 20:
            self.message("restore", "-", "bad", stdin=wrong, status=ABSENT_OR_DAMAGED)
            self.assertEqual(list(Path().glob("bad/*")), [])


class Feeds(CommandTest):
    def changes(self) -> list[dict[str, str]]:
        return [json.loads(line) for line in self.mckv("changes", "s", "f").splitlines()]

    def test_each_change_is_printed_once(self) -> None:
        self.mckv("put", "s", "a", b"\xff")
        self.assertEqual(self.changes(), [{"op": "put", "key": "a", "value_hex": "ff"}])
        self.assertEqual(self.changes(), [])
        self.mckv("del", "s", "a")
        self.mckv("del", "s", "--prefix", "b")
        self.assertRegex(self.mckv("feeds", "s"), b"^f\t2 changes behind\t2 tombstones kept\t")
        self.assertEqual(self.changes(), [{"op": "erase_range", "key": "b", "end": "c"},
                                          {"op": "erase", "key": "a"}])
        self.mckv("feeds", "s", "--drop", "f")
        self.message("feeds", "s", "--drop", "f", status=ABSENT_OR_DAMAGED)

    def test_output_that_is_lost_is_not_acknowledged(self) -> None:
        self.mckv("put", "s", "k", "v")
        with open("/dev/full", "wb") as full:
            done = subprocess.run((MCKV, "changes", "s", "f"), stdout=full, stderr=subprocess.PIPE)
        self.assertNotEqual(done.returncode, 0)
        self.assertEqual(len(self.changes()), 1)

    def test_it_follows_one_writer_after_another(self) -> None:
        self.mckv("put", "s", "k", "v")
        with holding("s"):
            self.assertIn("cannot be created",
                          self.message("changes", "s", "f", status=ABSENT_OR_DAMAGED))
        self.changes()
        with subprocess.Popen((MCKV, "changes", "s", "f", "--follow"), stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as follower:
            assert follower.stdout and follower.stderr
            self.assertIn(b"cannot be stored", follower.stderr.readline())
            for key in "ab":
                self.mckv("put", "s", key, "v")
                self.assertEqual(json.loads(follower.stdout.readline())["key"], key)
            follower.terminate()
