"""RepairDB and DestroyDB, on the adapter."""

import os
import shutil
import subprocess
from pathlib import Path

from harness import MCKV
from programs import ADAPTER, REAL, STEPPED, ProgramTest, files_in


class Repair(ProgramTest):
    def setUp(self):
        super().setUp()
        self.make_damaged_store()

    def assert_repaired(self):
        self.mckv("check", "s")
        self.assertGreater(len(self.contents()), 19_900)

    def test_it_keeps_the_damaged_files_and_the_programs_own(self):
        damaged = files_in("s")
        Path("s/settings").write_text("mine")
        Path("s/lost").mkdir()
        Path("s/pool-0000.mckv").chmod(0o600)
        self.plyvel('plyvel.repair_db("s")')
        self.assert_repaired()
        self.assertTrue(files_in("s/lost.2") == damaged)
        self.assertEqual(sorted(os.listdir("s")), ["LOG", "lost", "lost.2", *damaged, "settings"])
        self.assertEqual(os.stat("s/pool-0000.mckv").st_mode & 0o777, 0o600)

    def test_it_needs_no_write_permission_on_the_parent(self):
        self.plyvel('mishaps.become_a_service(); plyvel.repair_db("s")')
        self.assert_repaired()

    def test_a_program_inside_the_directory_goes_on_with_the_repaired_store(self):
        self.plyvel("""
            os.chdir("s")
            plyvel.repair_db(".")
            plyvel.DB(".").put(b"later", b"kept")
        """)
        self.assertEqual(self.contents().get(b"later"), b"kept")

    def test_a_mount_point_is_repaired_once_it_has_room(self):
        self.on_a_mount("80M", """
            os.system("cat /dev/zero > m/filler")
            check.assertRaisesRegex(plyvel.IOError, "No space", plyvel.repair_db, "m")
            os.remove("m/filler")
            check.assertEqual(os.listdir("m"), ["pool-0000.mckv"])
            plyvel.repair_db("m")
            check.assertGreater(len(list(plyvel.DB("m"))), 19_900)
        """)

    def test_a_store_that_is_absent_open_or_followed_is_refused(self):
        script = """
            for call in (plyvel.repair_db, plyvel.destroy_db):
                check.assertRaisesRegex(plyvel.IOError, "lock s/LOCK", call, "s")
            check.assertRaisesRegex(plyvel.IOError, "no files", plyvel.repair_db, "absent")
        """
        with self.holding_open("s", ADAPTER):
            self.plyvel(script)
        # It follows the store for as long as nobody reads its rows.
        with subprocess.Popen((MCKV, "dump", "s"), stdout=subprocess.PIPE) as follower:
            follower.stdout.read(1)
            self.plyvel(script)
        self.assertEqual(os.listdir("s"), ["pool-0000.mckv"])


class Interruptions(ProgramTest):
    def make_two_pools(self):
        self.plyvel("""
            db = plyvel.DB("s", create_if_missing=True, compression=None)
            for n in range(30):
                db.put(b"%02d" % n, (b"value %02d" % n).ljust(1 << 20, b"."))
        """)
        self.assertGreater(len(os.listdir("s")), 1)

    def test_a_kill_at_any_step_of_a_repair_leaves_the_old_store_or_the_new(self):
        self.make_two_pools()
        pool = Path("s/pool-0000.mckv")
        self.mckv("compact", "s")
        pool.write_bytes(pool.read_bytes().replace(b"value 05", b"VALUE 05"))
        self.plyvel(f"""
            import shutil, subprocess
            from contextlib import closing
            def ask(*words):
                return subprocess.run(({MCKV!r}, *words), capture_output=True, env={{}})
            seen = set()
            for name in mishaps.at_each_step(mishaps.kill, plyvel.repair_db):
                # The library knows nothing of a repair. If it takes a write, that must last.
                takes_writes = ask("put", name, "later", "").returncode == 0
                with closing(plyvel.DB(name)) as db:
                    try:
                        is_repaired = db.get(b"05") is None
                    except plyvel.CorruptionError:
                        is_repaired = False
                    for n in {{*range(30)}} - {{5}}:
                        check.assertEqual(db.get(b"%02d" % n)[:8], b"value %02d" % n, name)
                    check.assertEqual(db.get(b"later"), b"" if takes_writes else None, name)
                check.assertNotIn("mckv-work", os.listdir(name))
                if is_repaired:
                    check.assertCountEqual(os.listdir(name + "/lost"), os.listdir("s"))
                seen.add((takes_writes, is_repaired))
                shutil.rmtree(name)
            check.assertEqual(seen, {{(True, False), (False, True), (True, True)}})
        """, STEPPED)

    def test_a_kill_at_any_step_of_a_destroy_leaves_no_part_that_opens(self):
        script = """
            from contextlib import closing
            def keys_in(name):
                try:
                    with closing(plyvel.DB(name)) as db:
                        return len(list(db.iterator(include_value=False)))
                except plyvel.Error:
                    return None
            for name in mishaps.at_each_step(mishaps.kill, plyvel.destroy_db):
                check.assertIn(keys_in(name), (30, None), name)
                plyvel.destroy_db(name)
                check.assertFalse(os.path.exists(name))
        """
        self.make_two_pools()
        self.plyvel(script, STEPPED)
        shutil.rmtree("s")
        self.plyvel("""
            db = plyvel.DB("s", create_if_missing=True)
            for n in range(30):
                db.put(b"%02d" % n, b"")
                if n == 20:
                    db.compact_range()
        """, REAL)
        self.plyvel(script, STEPPED)


class Destroy(ProgramTest):
    def test_it_removes_a_database_of_either_kind_or_both(self):
        self.plyvel("""
            for name in ("theirs", "converted", "both"):
                plyvel.DB(name, create_if_missing=True).put(b"k", b"v")
            check.assertRaises(plyvel.Error, plyvel.DB, "never made")
        """, REAL)
        self.fill({b"k": b"v"})
        shutil.copy("s/pool-0000.mckv", "both")
        Path("empty").mkdir()
        self.plyvel("""
            plyvel.DB("converted").close()
            for name in os.listdir():
                plyvel.destroy_db(name)
        """)
        self.assertEqual(os.listdir(), [])

    def test_a_service_can_destroy_its_directorys_store_and_start_again_there(self):
        self.fill({b"old": b""})
        self.plyvel("""
            mishaps.become_a_service()
            plyvel.destroy_db("s")
            os.chdir("s")
            plyvel.DB(".", create_if_missing=True, error_if_exists=True).close()
            plyvel.destroy_db(".")
            plyvel.DB(".", create_if_missing=True, error_if_exists=True).put(b"new", b"")
        """)
        self.assertEqual(self.contents(), {b"new": b""})

    def test_it_empties_a_mount_point_that_is_full(self):
        self.fill({b"k": b"v"})
        self.on_a_mount("4M", """
            os.system("cat /dev/zero > m/filler")
            plyvel.destroy_db("m")
            check.assertEqual(os.listdir("m"), ["filler"])
        """)

    def test_a_directory_that_cannot_be_listed_is_no_error(self):
        Path("s/closed").mkdir(mode=0, parents=True)
        for preload in (REAL, ADAPTER):
            self.plyvel('mishaps.become_a_service(); plyvel.destroy_db("s/closed")', preload)
