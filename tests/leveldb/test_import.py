"""mckv import-leveldb."""

import os
from pathlib import Path

from harness import DONE, MCKV, UNUSABLE
from programs import ADAPTER, REAL, ProgramTest, files_in

EXPECTED = {b"%05d" % n: b"%d" % n * 20 for n in range(20_000) if n % 7} | {b"": b"\0"}


class Import(ProgramTest):
    def setUp(self):
        """A database with tables and a log, whose writer was killed."""
        super().setUp()
        self.plyvel("""
            db = plyvel.DB("old", create_if_missing=True, write_buffer_size=100_000)
            for n in range(20_000):
                db.put(b"%05d" % n, b"%d" % n * 20)
            db.compact_range()
            for n in range(0, 20_000, 7):
                db.delete(b"%05d" % n)
            db.put(b"", bytes(1))
            os.kill(os.getpid(), 9)
        """, REAL, status=-9)

    def refused(self, *words, status=UNUSABLE):
        before = sorted(os.listdir())
        message = self.message("import-leveldb", *words, status=status)
        self.assertEqual(sorted(os.listdir()), before)
        return message

    def test_it_copies_every_record_and_changes_no_file(self):
        # What a crash in a compaction leaves has the names that the next open will use.
        newest = max(int(path.stem) for path in Path("old").glob("0*"))
        for number in range(newest + 1, newest + 6):
            Path(f"old/{number:06}.ldb").write_bytes(b"half a table")
        before = files_in("old")
        self.assertIn("17,143 records", self.message("import-leveldb", "old", "s", status=DONE))
        self.assertTrue(files_in("old") == before)
        self.assertTrue(self.contents() == EXPECTED)
        self.assertEqual(os.listdir("s"), ["pool-0000.mckv"])

    def test_it_works_where_the_adapter_is_preloaded(self):
        Path("s").mkdir()
        self.under(ADAPTER, MCKV, "import-leveldb", "old", "s")
        self.plyvel('check.assertEqual(plyvel.DB("s").get(b"00001"), b"1" * 20)')

    def test_a_private_database_stays_private(self):
        self.run_program("chmod", "-R", "go=", "old")
        self.mckv("import-leveldb", "old", "s")
        for path in ("s", "s/pool-0000.mckv"):
            self.assertEqual(os.stat(path).st_mode & 0o77, 0)

    def test_one_that_is_open_or_absent_is_refused(self):
        with self.holding_open("old", REAL):
            self.assertIn("stop it first", self.refused("old", "s"))
        self.assertIn("no LevelDB database at other", self.refused("other", "s"))

    def test_the_new_directory_must_be_empty_and_elsewhere(self):
        self.fill({b"k": b"v"})
        self.assertIn("not empty", self.refused("old", "s", status=2))
        self.assertIn("outside", self.refused("old", "old/new", status=2))
        self.assertEqual(self.contents(), {b"k": b"v"})

    def test_damage_leaves_no_partial_copy(self):
        # The kill may have left a table that is no part of the database, so each is damaged.
        for table in Path("old").glob("*.ldb"):
            if data := bytearray(table.read_bytes()):
                data[len(data) // 2] ^= 1
                table.write_bytes(data)
        self.assertIn("Corruption", self.refused("old", "s"))

    def test_what_mckv_cannot_hold_is_named(self):
        self.plyvel("""
            plyvel.DB("old").put(b"k" * 70_000, b"")
            plyvel.DB("odd", create_if_missing=True, comparator=max, comparator_name=b"Backwards")
        """, REAL)
        self.assertIn("max_key_bytes", self.refused("old", "s", status=2))
        self.assertIn("Backwards", self.refused("odd", "s"))
