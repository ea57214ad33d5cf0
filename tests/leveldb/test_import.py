"""mckv import-leveldb and export-leveldb."""

import contextlib
import os
import pty
import signal
import subprocess
import termios
import time
from pathlib import Path

from harness import (BAD_INPUT, DONE, MCKV, UNUSABLE, TargetTest, awkward_records, from_hex_lines,
                     holding)
from programs import ADAPTER, REAL, ProgramTest, files_in

EXPECTED = {b"%05d" % n: b"%d" % n * 20 for n in range(20_000) if n % 7} | {b"": b"\0"}


@contextlib.contextmanager
def held_up(*words, until):
    """Starts the command, which stops at its first record to draw on a terminal that is paused.

    Gives the process once the path `until` exists. Then lets it go on, and waits for its end.
    """
    ours, theirs = pty.openpty()
    termios.tcflow(theirs, termios.TCOOFF)
    with subprocess.Popen((MCKV, *words), stderr=theirs, env={**os.environ, "TERM": "xterm"},
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as run:
        try:
            give_up = time.monotonic() + 30
            while not os.path.exists(until):
                assert time.monotonic() < give_up, f"{until} never appeared"
                time.sleep(0.002)
            yield run
        finally:
            termios.tcflow(theirs, termios.TCOON)
            os.close(theirs)
            with contextlib.suppress(OSError), open(ours, "rb") as shown:
                shown.read()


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


class Transfer(ProgramTest, TargetTest):
    RECORDS = {b"a": b"1", b"b": b"2"}

    def setUp(self):
        super().setUp()
        self.fill(self.RECORDS)

    def rows(self, name):
        """As LevelDB itself reads them."""
        return from_hex_lines(self.plyvel(f"""
            for key, value in plyvel.DB({name!r}, paranoid_checks=True):
                print(f"0x{{key.hex()}} ==> 0x{{value.hex()}}")
        """, REAL).encode())

    def make_old(self, name):
        self.plyvel(f'plyvel.DB({name!r}, create_if_missing=True).put(b"old", b"row")', REAL)


class Export(Transfer):
    def test_leveldb_reads_every_record_even_if_the_adapter_was_preloaded(self):
        records = awkward_records(500) | {b"": b"", b"large": os.urandom(5 << 20), b"z": b""}
        self.fill(records)
        before = files_in("s")
        self.under(ADAPTER, MCKV, "export-leveldb", "s", "new")
        self.assertTrue(files_in("s") == before)
        self.assertTrue(self.rows("new") == self.RECORDS | records)

    def test_it_is_one_instant_of_a_store_that_is_being_written(self):
        with contextlib.ExitStack() as writer:
            writer.enter_context(holding("s"))
            with held_up("export-leveldb", "s", "new", until="new/CURRENT") as export:
                writer.close()
                self.fill({b"b": b"later", b"c": b"later"})
                self.mckv("compact", "s")
        self.assertEqual(export.returncode, DONE)
        self.assertEqual(self.rows("new"), self.RECORDS | {b"held": b"open"})

    def test_it_says_what_leveldb_cannot_hold(self):
        self.mckv("put", "s", "--keyspace", "tokens", "--ttl", "3600", "t", "1")
        self.assertRegex(self.message("export-leveldb", "s", "new"), "keyspaces.*\n.*--keyspace ''")
        self.mckv("export-leveldb", "s", "new", "--keyspace", "absent", status=1)
        self.assertFalse(os.path.exists("new"))
        self.mckv("export-leveldb", "s", "new", "--keyspace", "")
        self.assertEqual(self.rows("new"), self.RECORDS)
        remarks = self.message("export-leveldb", "s", "tokens", "--keyspace=tokens", status=DONE)
        self.assertIn("1 record will never expire", remarks)
        self.assertEqual(self.rows("tokens"), {b"t": b"1"})

    def test_what_a_kill_leaves_does_not_open_and_a_second_export_replaces_it(self):
        with held_up("export-leveldb", "s", "new", until="new/CURRENT") as export:
            self.assertIn("another process", self.message("export-leveldb", "s", "new"))
            export.kill()
        self.plyvel("""
            with check.assertRaisesRegex(plyvel.Error, "unfinished-export"):
                plyvel.DB("new", create_if_missing=True)
        """, REAL)
        self.mckv("export-leveldb", "s", "new")
        self.assertEqual(self.rows("new"), self.RECORDS)

    def test_an_interrupt_leaves_nothing(self):
        with held_up("export-leveldb", "s", "new", until="new/CURRENT") as export:
            export.send_signal(signal.SIGINT)
        self.assertEqual(export.returncode, -signal.SIGINT)
        self.assertEqual(os.listdir(), ["s"])

    def test_a_full_disk_is_named_and_left_empty(self):
        self.fill({b"large": os.urandom(300_000)})
        # Too small for the log, and for the table that the second open makes of it.
        for size in ("200k", "500k"):
            script = '"$0" export-leveldb s disk; status=$?; ls -A disk; exit $status'
            export = self.on_a_disk(size, script, status=UNUSABLE)
            self.assertIn(b"No space left", export.stderr)
            self.assertEqual(export.stdout, b"")

    def test_a_database_that_is_there_is_left_alone(self):
        self.make_old("old")
        os.mkdir("old/unfinished-export")
        self.assertIn("not empty", self.message("export-leveldb", "s", "old", status=BAD_INPUT))
        self.assertEqual(self.rows("old"), {b"old": b"row"})

    def test_a_private_store_stays_private(self):
        os.chmod("s", 0o700)
        os.mkdir("new")
        self.mckv("export-leveldb", "s", "new")
        self.assertEqual({path.stat().st_mode & 0o77 for path in Path("new").iterdir()}, {0})


class Directories(Transfer):
    def test_a_database_is_imported_from_beside_a_store_which_is_mentioned(self):
        self.make_old("s")
        before = files_in("s")
        remarks = self.message("import-leveldb", "s", "new", status=DONE)
        self.assertIn("also holds an mckv store", remarks)
        self.assertTrue(files_in("s") == before)
        self.assertEqual(self.contents("new"), {b"old": b"row"})
        self.assertEqual(self.contents("s"), self.RECORDS)

    def test_an_import_that_was_killed_can_be_run_again(self):
        self.make_old("old")
        with held_up("import-leveldb", "old", "new", until="new/unfinished-import") as first:
            first.kill()
        self.mckv("scan", "new", status=UNUSABLE)
        self.mckv("import-leveldb", "old", "new")
        self.assertEqual(self.contents("new"), {b"old": b"row"})

    def test_the_parent_need_not_be_writable_and_the_directory_is_never_swapped(self):
        self.make_old("old")
        for name in ("parent/target", "."):
            with self.given_directory(name) as run:
                run("import-leveldb", os.path.abspath("old"), name)
                self.assertEqual(self.contents("parent/target"), {b"old": b"row"})
            with self.given_directory(name) as run:
                run("export-leveldb", os.path.abspath("s"), name)
                self.assertEqual(self.rows("parent/target"), self.RECORDS)

    def test_the_target_may_be_a_mount_point(self):
        script = """mkdir disk/lost+found && "$0" export-leveldb s disk &&
                    "$0" import-leveldb disk copy && "$0" export-leveldb copy old &&
                    rm -r disk/* && "$0" import-leveldb old disk && "$0" dump disk"""
        self.assertEqual(self.on_a_disk("32m", script).stdout, b"a\t1\nb\t2\n")
