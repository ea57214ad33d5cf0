"""The adapter in a directory that LevelDB has written."""

import os
import re
import shutil
from pathlib import Path

from harness import MCKV
from programs import ADAPTER, REAL, STEPPED, ProgramTest, files_in

RECORDS = '{b"%04d" % n: b"%d" % n * 20 for n in range(2000) if n % 7} | {b"": b"x"}'
EXPECTED = eval(RECORDS)
CONVERTED = ["CURRENT", "LOCK", "LOG", "leveldb-original", "pool-0000.mckv"]


class Converting(ProgramTest):
    def setUp(self):
        """`s` is a database with tables and a log, whose writer was killed."""
        super().setUp()
        self.plyvel("""
            db = plyvel.DB("s", create_if_missing=True)
            for n in range(2000):
                db.put(b"%04d" % n, b"%d" % n * 20)
            db.compact_range()
            for n in range(0, 2000, 7):
                db.delete(b"%04d" % n)
            db.put(b"", b"x")
            os.kill(os.getpid(), 9)
        """, REAL, status=-9)

    def records(self, name="s", preload=ADAPTER):
        return eval(self.plyvel(f"print(dict(plyvel.DB({name!r})))", preload))

    def refused(self, kind, name="s", options="create_if_missing=True", preload=ADAPTER):
        """The message, with no file changed."""
        before = {path: path.read_bytes() for path in Path(name).rglob("*") if path.is_file()}
        message = self.plyvel(f"""
            try:
                plyvel.DB({name!r}, {options})
            except plyvel.Error as error:
                print(type(error).__name__, error.args[0].decode())
        """, preload)
        self.assertRegex(message, f"^{kind} ")
        after = {path: path.read_bytes() for path in Path(name).rglob("*") if path.is_file()}
        if preload != REAL:  # LevelDB starts a new LOG even so.
            self.assertTrue(after == before)
        return message


class FirstStart(Converting):
    def test_it_converts_and_keeps_the_original_byte_for_byte(self):
        # What a crash in a compaction leaves has the names that LevelDB's next open will use.
        for number in range(6, 12):
            Path(f"s/{number:06}.ldb").write_bytes(b"half a table")
        Path("s/settings").write_text("mine")
        before = files_in("s")
        self.assertTrue(self.records() == EXPECTED == self.contents())
        self.assertEqual(sorted(os.listdir("s")), [*CONVERTED, "settings"])
        self.assertIn("verified 1715 records. s/leveldb-original", Path("s/LOG").read_text())
        for stays in ("LOCK", "LOG", "settings"):
            del before[stays]
        self.assertTrue(files_in("s/leveldb-original") == before)

    def test_the_original_may_be_deleted_and_later_writes_last(self):
        self.plyvel('plyvel.DB("s").put(b"later", b"")')
        shutil.rmtree("s/leveldb-original")
        self.assertTrue(self.records() == EXPECTED | {b"later": b""})

    def test_a_log_whose_number_looks_like_a_date_is_read(self):
        next(Path("s").glob("*.log")).rename("s/20260101.log")
        self.assertTrue(self.records() == EXPECTED)

    def test_it_needs_no_write_permission_on_the_parent(self):
        self.plyvel("""
            mishaps.become_a_service()
            os.chdir("s")
            plyvel.DB(".").put(b"later", b"")
        """)
        self.assertTrue(self.contents() == EXPECTED | {b"later": b""})

    def test_the_store_has_the_owner_and_privacy_of_the_database(self):
        self.run_program("chmod", "go=", *Path("s").iterdir())
        if os.geteuid() == 0:
            self.run_program("chown", "-R", "1234:1234", "s")
        self.records()
        for name in ("pool-0000.mckv", "CURRENT", "leveldb-original/CURRENT"):
            status = Path("s", name).stat()
            self.assertEqual((status.st_mode & 0o777, status.st_uid), (0o600, os.stat("s").st_uid))

    def test_a_database_counts_as_existing(self):
        self.assertIn("error_if_exists is true", self.refused("Error", "s", "error_if_exists=True"))

    def test_a_manifest_alone_is_no_database(self):
        Path("new").mkdir()
        Path("new/MANIFEST-000001").touch()
        self.plyvel('plyvel.DB("new", create_if_missing=True, error_if_exists=True)')
        self.assertEqual(self.contents("new"), {})


class Interruptions(Converting):
    def test_a_kill_or_a_failure_at_any_step_loses_nothing(self):
        self.plyvel("""
            for mishap in (mishaps.kill, mishaps.fail):
                list(mishaps.at_each_step(mishap, plyvel.DB))
        """, STEPPED)
        # LevelDB then has all of the data or refuses. What it writes must not be lost to the copy.
        written = self.plyvel(f"""
            import glob
            for name in glob.glob("kill-*"):
                try:
                    db = plyvel.DB(name, create_if_missing=True)
                except plyvel.IOError as error:
                    check.assertIn("now an mckv store", str(error))
                    continue
                check.assertTrue(dict(db) == {RECORDS}, name)
                db.put(b"later", b"")
                print(name)
        """, REAL).split()
        self.assertTrue(0 < len(written) < len(list(Path().glob("kill-*"))))
        self.plyvel(f"""
            import glob
            for name in glob.glob("kill-*") + glob.glob("fail-*"):
                later = {{b"later": b""}} if name in {written} else {{}}
                check.assertTrue(dict(plyvel.DB(name)) == {RECORDS} | later, name)
                check.assertEqual(sorted(set(os.listdir(name)) - {{"LOG.old"}}), {CONVERTED})
        """)
        self.plyvel(f"""
            import glob
            for name in glob.glob("*/leveldb-original"):
                check.assertTrue(dict(plyvel.DB(name)).items() >= ({RECORDS}).items(), name)
        """, REAL)

    def test_others_who_start_meanwhile_find_it_locked(self):
        self.plyvel(f"""
            import subprocess
            heard = []
            def start_others(call, path):
                if call == "rename" and path.endswith(("links/CURRENT", "/signpost", "0000.mckv")):
                    for preload in ({REAL!r}, {ADAPTER!r}):
                        other = (sys.executable, "-c", "import plyvel; plyvel.DB('s')")
                        run = subprocess.run(other, env={{"LD_PRELOAD": preload}}, stderr=-1)
                        heard.append(run.stderr.decode())
            with mishaps.before_each_step(start_others):
                db = plyvel.DB("s")
            check.assertGreaterEqual(len(heard), 4)
            for message in heard:
                check.assertIn("IO error: lock s/LOCK", message)
        """, STEPPED)
        self.assertTrue(self.contents() == EXPECTED)

    def test_a_database_that_leveldb_has_open_is_left_alone(self):
        with self.holding_open("s", REAL):
            self.assertIn("lock s/LOCK", self.refused("IOError"))
            self.plyvel("""
                for call in (plyvel.repair_db, plyvel.destroy_db):
                    check.assertRaisesRegex(plyvel.IOError, "lock s/LOCK", call, "s")
            """)
        self.assertTrue(self.records() == EXPECTED)

    def test_a_copy_that_differs_is_not_used(self):
        before = files_in("s")
        self.plyvel(f"""
            import subprocess
            for fault in (("put", "0001", "wrong"), ("put", "past the end", ""), ("del", "1999")):
                def plant(call, path):
                    if (call, path) == ("flock", "shared"):
                        subprocess.run(({MCKV!r}, fault[0], "s/mckv-work/new", *fault[1:]))
                with mishaps.before_each_step(plant):
                    check.assertRaisesRegex(plyvel.IOError, "its copy differs", plyvel.DB, "s")
        """, STEPPED)
        self.assertTrue(files_in("s") == before)

    def test_a_full_disk_is_named_and_the_next_start_converts(self):
        self.on_a_mount("1M", f"""
            before = sorted(os.listdir("m"))
            check.assertRaisesRegex(plyvel.IOError, "cannot convert.*No space", plyvel.DB, "m")
            check.assertEqual(sorted(os.listdir("m")), before)
            os.system("mount -o remount,size=100M m")
            check.assertTrue(dict(plyvel.DB("m")) == {RECORDS})
        """)


class Obstacles(Converting):
    def test_what_mckv_cannot_hold_is_named_and_left_to_leveldb(self):
        self.plyvel("""
            plyvel.DB("s").put(b"k" * 70_000, b"")
            plyvel.DB("odd", create_if_missing=True, comparator=max, comparator_name=b"Backwards")
        """, REAL)
        self.assertRegex(self.refused("Error"), "max_key_bytes.*for LevelDB to use as before")
        self.assertEqual(len(self.records(preload=REAL)), len(EXPECTED) + 1)
        self.assertIn("Backwards", self.refused("Error", "odd"))
        self.plyvel('check.assertRaisesRegex(plyvel.Error, "Backwards", plyvel.repair_db, "odd")')

    def test_damage_is_refused_and_the_advised_repair_converts_the_rest(self):
        def flip(path):
            data = bytearray(path.read_bytes())
            data[len(data) // 2] ^= 1
            path.write_bytes(data)

        harms = (("*.ldb", flip, 1600), ("*.log", flip, 1700), ("MANIFEST-*", flip, 1715),
                 ("CURRENT", Path.unlink, 1715), ("*.ldb", Path.unlink, 1),
                 ("*.ldb", lambda path: os.truncate(path, 5000), 1))
        for number, (pattern, harm, least) in enumerate(harms):
            with self.subTest(pattern=pattern, harm=harm.__name__):
                name = shutil.copytree("s", f"damaged-{number}")
                harm(next(Path(name).glob(pattern)))
                before = files_in(name)
                message = self.refused("CorruptionError", name)
                self.assertIn("RepairDB", message)
                self.assertNotIn("mckv-work", message)
                self.plyvel(f"plyvel.repair_db({name!r})")
                found = self.contents(name)
                self.assertGreaterEqual(len(found.items() & EXPECTED.items()), least)
                self.assertTrue(all(value == b"%d" % int(key) * 20
                                    for key, value in found.items() if key))
                del before["LOCK"], before["LOG"]
                self.assertTrue(files_in(f"{name}/leveldb-original") == before)


class BothKinds(Converting):
    def test_leveldb_refuses_a_converted_directory_and_says_why(self):
        self.records()
        self.assertIn("run the program with libmckv-leveldb.so",
                      self.refused("IOError", preload=REAL))
        self.assertTrue(self.records() == EXPECTED)

    def test_a_converted_directory_whose_store_was_deleted_takes_a_new_one(self):
        self.records()
        Path("s/pool-0000.mckv").unlink()
        self.plyvel('plyvel.DB("s", create_if_missing=True, error_if_exists=True).put(b"k", b"")')
        self.assertEqual(self.contents(), {b"k": b""})

    def test_an_empty_database_beside_a_store_is_moved_away(self):
        self.records()
        self.plyvel('plyvel.repair_db("s")', REAL)
        self.assertTrue(self.records() == EXPECTED)
        self.assertTrue(self.records("s/leveldb-original", REAL) == EXPECTED)
        self.refused("IOError", preload=REAL)

    def test_each_advised_command_chooses_one_and_keeps_the_other(self):
        self.mckv("put", "store", "only", "in the store")
        shutil.copy("store/pool-0000.mckv", "s")
        stored = {b"only": b"in the store"}
        for choice, chosen in enumerate((stored, EXPECTED)):
            name = shutil.copytree("s", f"it's $choice {choice}")
            commands = re.findall("`(.*?)`", self.refused("Error", name))
            self.run_program("sh", "-ec", commands[choice])
            self.assertTrue(self.records(name) == chosen)
            self.assertTrue(self.records(f"{name}/leveldb-original", REAL) == EXPECTED)
        self.assertEqual(self.contents(str(next(Path(name).glob("store.*")))), stored)
