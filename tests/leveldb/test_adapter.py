"""libmckv-leveldb.so under programs that know nothing of it."""

import contextlib
import json
import os

import re
import sqlite3
import tempfile
from pathlib import Path

from harness import MCKV, REPOSITORY, numbered_records
from programs import ADAPTER, MEDDLED, PYTHON, REAL, ProgramTest, files_in


class SameCalls(ProgramTest):
    def transcript(self, preload, seed, calls=10_000):
        with self.store_for_a_moment() as store:
            run = self.under(preload, os.environ["MCKV_TRANSCRIPT"], store, str(seed), str(calls))
            self.assertEqual(Path(store, "CURRENT").exists(), preload == REAL)
        if preload != REAL:
            self.assertRegex(run.stderr.decode(), "Not implemented: .* Env")
        return run.stdout.splitlines()

    def test_seeded_calls_give_what_leveldb_gives(self):
        for seed in range(3):
            for line, (ours, theirs) in enumerate(
                zip(self.transcript(ADAPTER, seed), self.transcript(REAL, seed), strict=True)
            ):
                self.assertEqual(ours, theirs, f"seed {seed}, line {line + 1}")

    def test_a_planted_fault_shows(self):
        self.assertEqual(self.transcript(MEDDLED, 0, 0), self.transcript(REAL, 0, 0))
        self.assertNotEqual(self.transcript(MEDDLED, 0, 2000), self.transcript(REAL, 0, 2000))


class Contract(ProgramTest):
    def test_iterators_snapshots_and_logs_keep_it(self):
        self.make_damaged_store()
        Path("s").rename("damaged")
        # A test's failure is on standard output, and the harness shows only standard error.
        self.under(ADAPTER, "sh", "-c", '"$MCKV_CONTRACT" --gtest_brief=1 >&2')


class Plyvel(ProgramTest):
    def test_what_it_writes_is_a_store_even_if_it_is_killed(self):
        self.plyvel("""
            db = plyvel.DB("s", create_if_missing=True, bloom_filter_bits=10, lru_cache_size=1000)
            with db.prefixed_db(b"user/").write_batch(transaction=True) as batch:
                batch.put(b"1", b"Ada")
                batch.put(b"2", b"")
            before = db.snapshot()
            db.delete(b"user/1", sync=True)
            check.assertEqual(list(before.iterator(reverse=True, include_value=False)),
                              [b"user/2", b"user/1"])
            os.kill(os.getpid(), 9)
        """, status=-9)
        self.assertEqual(self.contents(), {b"user/2": b""})

    def test_errors_have_leveldbs_words(self):
        for preload in (REAL, ADAPTER):
            with self.store_for_a_moment() as store:
                self.plyvel(f"""
                    def refused(kind, words, **options):
                        check.assertRaisesRegex(kind, words, plyvel.DB, {store!r}, **options)
                    refused(plyvel.Error, r"Invalid argument.*does not exist .create_if_missing")
                    db = plyvel.DB({store!r}, create_if_missing=True)
                    refused(plyvel.IOError, "IO error: lock .*/LOCK")
                    db.close()
                    refused(plyvel.Error, "Invalid argument.*exists .error_", error_if_exists=True)
                """, preload)

    def test_a_comparator_is_refused_by_its_name_and_nothing_is_made(self):
        self.plyvel("""
            with check.assertRaisesRegex(plyvel.Error, "comparator: Backwards"):
                plyvel.DB("s", create_if_missing=True, comparator=lambda a, b: (a < b) - (a > b),
                          comparator_name=b"Backwards")
        """)
        self.assertEqual(os.listdir(), [])

    def test_a_key_past_the_limit_is_absent_and_cannot_be_put(self):
        self.plyvel("""
            db, key = plyvel.DB("s", create_if_missing=True), b"k" * 70_000
            check.assertRaisesRegex(plyvel.Error, "Invalid argument.*65535", db.put, key, b"")
            check.assertIsNone(db.get(key))
            db.delete(key)
            with db.write_batch() as batch:
                batch.delete(key)
                batch.put(b"l", b"")
            check.assertEqual(list(db.iterator(start=key)), [(b"l", b"")])
        """)

    def test_the_compression_option_is_followed_at_each_open(self):
        self.fill(numbered_records(5000))
        for option, method in (("'snappy'", "zstd"), ("None", "none")):
            self.plyvel(f"plyvel.DB('s', compression={option}).compact_range()")
            [size] = json.loads(self.mckv("stat", "s", "--json"))["sizes"]
            self.assertEqual(size["compression"], method)
            self.assertEqual(size["stored_bytes"] < size["raw_bytes"], method == "zstd")
        self.assertEqual(self.contents(), numbered_records(5000))

    def test_sizes_and_properties_follow_the_data(self):
        self.fill(numbered_records(20_000))
        self.plyvel("""
            db = plyvel.DB("s")
            before = int(db.get_property(b"leveldb.approximate-memory-usage"))
            for number in range(1000):
                db.put(b"later%d" % number, b"v" * 100)
            after = int(db.get_property(b"leveldb.approximate-memory-usage"))
            check.assertGreater(after - before, 10**5)
            db.compact_range()
            half, none = db.approximate_sizes((b"", b"key010000"), (b"z", b"zz"))
            check.assertAlmostEqual(half, 970_000, delta=300_000)
            check.assertEqual(none, 0)
            files = sum(int(db.get_property(b"leveldb.num-files-at-level%d" % n)) for n in range(7))
            check.assertGreater(files, 0)
            check.assertEqual(db.get_property(b"leveldb.sstables").count(b":"), files)
        """)

    def test_a_programs_own_files_may_share_the_directory(self):
        Path("s").mkdir()
        Path("s/20260101.log").write_text("mine")
        self.plyvel("""
            plyvel.destroy_db("s")
            plyvel.DB("s", create_if_missing=True, error_if_exists=True).put(b"k", b"v")
            check.assertEqual(plyvel.DB("s").get(b"k"), b"v")
            plyvel.destroy_db("s")
        """)
        self.assertEqual(files_in("s"), {"20260101.log": b"mine"})

    def test_a_walk_that_meets_damage_says_so_once(self):
        self.make_damaged_store()
        script = 'import plyvel; print(len(list(plyvel.DB("s"))))'
        run = self.under(ADAPTER, PYTHON, "-c", script)
        self.assertLessEqual(int(run.stdout), 10_000)
        self.assertRegex(run.stderr.decode(), "^mckv ended a walk early: .*\n$")

    def test_writers_that_ask_for_a_sync_get_one_and_share_it(self):
        with tempfile.TemporaryDirectory(dir=Path(MCKV).parent) as store:
            if self.run_program("stat", "-f", "-c%T", store).stdout == b"tmpfs\n":
                self.skipTest("the build is not on a disk")
            self.plyvel(f"""
                import concurrent.futures, ctypes
                db = plyvel.DB({store!r}, create_if_missing=True)
                syncs = ctypes.CDLL(None).sync_count
                db.put(b"first", b"", sync=True)
                start = syncs()
                db.put(b"quick", b"")
                check.assertEqual(syncs(), start)
                db.delete(b"quick", sync=True)
                db.write_batch(sync=True).write()
                check.assertEqual(syncs(), start + 1)
                with concurrent.futures.ThreadPoolExecutor(16) as pool:
                    list(pool.map(lambda n: db.put(b"%d" % n, b"", sync=True), range(64)))
                check.assertIn(syncs() - start - 1, range(4, 48))
            """, MEDDLED)

    def test_the_manuals_example_runs(self):
        page = (REPOSITORY / "docs/leveldb.md").read_text()
        script = re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[0]
        script = script.replace("/usr/local/lib/libmckv-leveldb.so", ADAPTER)
        path = f"PATH={Path(MCKV).parent}:/usr/bin"
        self.assertEqual(self.run_program("env", path, "bash", "-ec", script).stdout, b"green\n")


class Minetest(ProgramTest):
    def migrate(self, backend):
        self.under(ADAPTER, f"HOME={os.getcwd()}", "/usr/games/minetestserver", "--world", "world",
                   "--migrate", backend)

    def test_a_world_migrates_there_and_back(self):
        blocks = {position * 4099: os.urandom(position % 900 + 1) for position in range(-900, 900)}
        Path("world").mkdir()
        Path("world/world.mt").write_text("gameid = test\nbackend = sqlite3\n")
        Path("world/game").mkdir()
        Path("world/game/game.conf").write_text("title = test\n")
        with contextlib.closing(sqlite3.connect("world/map.sqlite")) as world, world:
            world.execute("CREATE TABLE blocks (pos INT PRIMARY KEY, data BLOB)")
            world.executemany("INSERT INTO blocks VALUES (?, ?)", blocks.items())

        self.migrate("leveldb")
        stored = {int(key): block for key, block in self.contents("world/map.db").items()}
        self.assertTrue(stored == blocks)
        Path("world/map.sqlite").unlink()
        self.migrate("sqlite3")
        with contextlib.closing(sqlite3.connect("world/map.sqlite")) as world:
            self.assertTrue(dict(world.execute("SELECT pos, data FROM blocks")) == blocks)
