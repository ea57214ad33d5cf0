"""Each call of the module, as its manual describes it."""

import concurrent.futures
import contextlib
import datetime
import io
import itertools
import os
import time
from pathlib import Path

import mckv
from stores import StoreTest, examples_of


class Keys(StoreTest):
    def test_text_and_buffers_are_taken_as_bytes(self):
        self.db.update({"é": bytearray(b"1"), memoryview(b"a-b")[::2]: "", b"": b"\0" * 100_000})
        self.assertEqual(self.db, {b"": b"\0" * 100_000, b"ab": b"", "é".encode(): b"1"})
        self.assertEqual(self.db.get_many(["é", b"x", b"ab"]), [b"1", None, b""])
        for wrong in (1, None, [1], 1.5):
            self.assertRaisesRegex(TypeError, "bytes or str", self.db.put, wrong, b"")
            self.assertRaises(TypeError, self.db.put, b"k", wrong)
        self.assertRaises(TypeError, self.db.items, prefix=3)
        self.assertRaises(UnicodeEncodeError, self.db.put, "\ud800", b"")

    def test_an_absent_key_is_a_key_error_that_holds_it(self):
        for call in (self.db.__getitem__, self.db.__delitem__, self.db.pop, self.db.expiry):
            with self.assertRaises(KeyError) as caught:
                call("k")
            self.assertEqual(caught.exception.args, ("k",))
        self.assertNotIn(b"k" * 70_000, self.db)
        self.assertRaisesRegex(mckv.InvalidArgument, "65535", self.db.put, b"k" * 70_000, b"")

    def test_every_range_gives_what_a_sorted_list_gives(self):
        keys = sorted(bytes(key) for size in range(3)
                      for key in itertools.product(b"\0a\xff", repeat=size))
        self.db.update({key: key + b"!" for key in keys})
        for prefix, start, stop in itertools.product([None, *keys[::2], b"\xff"], repeat=3):
            wanted = [key for key in keys if key.startswith(prefix or b"")
                      and key >= (start or b"") and (stop is None or key < stop)]
            bounds = {"prefix": prefix, "start": start, "stop": stop}
            view = self.db.keys(**bounds)
            self.assertEqual((list(view), len(view), bool(view)),
                             (wanted, len(wanted), bool(wanted)))
            self.assertEqual([key for key in keys if key in view], wanted)
            self.assertEqual(list(self.db.items(**bounds, reverse=True)),
                             [(key, key + b"!") for key in reversed(wanted)])

    def test_a_walk_sees_one_instant_while_keys_are_erased(self):
        self.db.update(a="1", b="2", c="3")
        self.assertEqual([(key, self.db.clear())[0] for key in self.db], [b"a", b"b", b"c"])
        self.assertFalse(self.db)

    def test_erasing_a_range_needs_a_bound(self):
        self.db.update(a="1", b="2")
        self.assertRaises(mckv.InvalidArgument, self.db.erase_range)
        self.db.erase_range(prefix="a")
        self.assertEqual(list(self.db.values()), [b"2"])

    def test_keys_expire(self):
        soon = time.time() + 600
        self.db.put("ttl", "", ttl=datetime.timedelta(seconds=600))
        self.db.put("date", "", expires=datetime.datetime.fromtimestamp(soon))
        self.db.put("past", "", ttl=-1)
        self.db.put("never", "", ttl=float("inf"))
        self.assertEqual(list(self.db), [b"date", b"never", b"ttl"])
        self.assertAlmostEqual(self.db.expiry("ttl"), soon, delta=60)
        self.assertAlmostEqual(self.db.expiry("date"), soon, delta=0.001)
        self.assertIsNone(self.db.expiry("never"))
        self.assertRaises(ValueError, self.db.put, "k", "", ttl=float("nan"))
        self.assertRaises(ValueError, self.db.put, "k", "", ttl=1, expires=1)

    def test_threads_lose_no_update_and_pop_each_key_once(self):
        jobs = self.db.keyspace("jobs")
        jobs.update({b"%04d" % number: b"" for number in range(2000)})

        def work(_):
            self.db.modify("n", lambda count: b"%d" % (int(count or 0) + 1))
            return jobs.popitem()[0]

        with concurrent.futures.ThreadPoolExecutor(8) as pool:
            self.assertEqual(len(set(pool.map(work, range(2000)))), 2000)
        self.assertEqual(self.db["n"], b"2000")
        self.assertRaises(ZeroDivisionError, self.db.modify, "n", lambda _: 1 / 0)
        self.assertFalse(self.db.compare_exchange("n", None, "1"))
        self.assertIsNone(self.db.modify("n", lambda _: None))
        self.assertEqual(self.db.setdefault("n", "new"), b"new")


class Together(StoreTest):
    def test_a_batch_spans_keyspaces_and_is_dropped_by_an_exception(self):
        users = self.db.keyspace("users")
        with self.db.batch() as batch:
            batch["a"] = "1"
            batch.keyspace(users).put("b", "2", ttl=600)
            del batch["absent"]
            self.assertFalse(self.db)
        with self.assertRaises(ZeroDivisionError), users.batch() as batch:
            batch.clear()
            1 / 0
        self.assertEqual((self.db, users), ({b"a": b"1"}, {b"b": b"2"}))
        self.assertRaises(mckv.Closed, batch.put, "k", "v")
        with mckv.open("other") as other:
            self.assertRaises(mckv.InvalidArgument, other.batch().keyspace, users)

    def test_a_transaction_conflicts_with_a_write_to_what_it_scanned(self):
        with self.assertRaises(mckv.Conflict), self.db.transaction() as transaction:
            if not transaction.keys(prefix="running/"):
                transaction["running/1"] = ""
            self.db["running/2"] = ""
        with self.db.transaction() as transaction:
            transaction["done"] = transaction.pop("running/2")
            self.db["elsewhere"] = ""
        self.assertEqual(list(self.db), [b"done", b"elsewhere"])

    def test_a_snapshot_keeps_its_instant_in_every_keyspace(self):
        users = self.db.keyspace(b"\xffusers")
        users["k"] = "old"
        with self.db.snapshot() as before:
            users["k"] = "new"
            self.assertEqual((before, before.keyspace(users)), ({}, {b"k": b"old"}))
            self.assertEqual(users.snapshot(), {b"k": b"new"})
        self.assertEqual(self.db.stats().snapshots, 0)
        self.assertEqual(self.db.keyspaces(), [users.name])
        self.db.drop_keyspace(users.name)
        self.assertRaises(mckv.Closed, users.get, "k")
        self.assertRaises(mckv.NotFound, self.db.keyspace, "users", create=False)


class Opening(StoreTest):
    def test_each_failure_has_its_class(self):
        self.assertRaises(mckv.Busy, mckv.open, "s")
        self.assertRaises(mckv.NotFound, mckv.open, b"absent\xff", create_if_missing=False)
        self.assertRaises(mckv.Unsupported, mckv.open("s", follow=True).put, "k", "v")
        for wrong in ({"shape": "ring"}, {"max_bytes": -1}, {"max_bytes": 1}, {"root_bytes": 0.5}):
            self.assertRaises(mckv.InvalidArgument, mckv.open, "new", **wrong)
        with mckv.open("small", max_bytes=64 << 20) as small:
            self.assertRaises(mckv.NoSpace, small.put, "k", bytes(100 << 20))

    def test_damage_is_raised_and_never_ends_a_walk_quietly(self):
        self.db.update({b"%04d" % number: b"value %04d" % number for number in range(2000)})
        self.db.flush()
        self.db.close()
        pool = Path("s/pool-0000.mckv")
        pool.write_bytes(pool.read_bytes().replace(b"value 1000", b"VALUE 1000"))
        with mckv.open("s", read_only=True) as db:
            self.assertRaises(mckv.Corruption, db.get, "1000")
            self.assertRaises(mckv.Corruption, len, db)
            self.assertRaises(mckv.Corruption, lambda: [value for value in db.values()])

    def test_options_reach_the_store_and_a_backup_holds_it(self):
        with mckv.open(Path("new"), shape="list", medium="file") as db:
            db["k"] = "v"
            self.assertEqual(mckv.open("new", follow=True), {b"k": b"v"})
            db.compact()
            db.compact_range(prefix="k")
            db.sync()
            db.backup("copy")
            stats = db.stats()
            self.assertEqual((stats.shape, stats.medium, stats.guarantee, db.estimate().keys),
                             ("list", "file", "process_crash", 1))
        mckv.destroy("new")
        self.assertEqual(sorted(os.listdir()), ["copy", "s"])
        self.assertEqual(mckv.open("copy", read_only=True), {b"k": b"v"})

    def test_a_keyspace_is_compressed_by_itself(self):
        with mckv.open("new") as db:
            logs = db.keyspace("logs")
            self.assertRaises(mckv.InvalidArgument, logs.set_compression, "gzip")
            logs.set_compression("zstd")
            records = {b"%05d" % n: b"GET /items/%d 200 OK; " % n * 8 for n in range(3000)}
            logs.update(records)
            db.compact()
            self.assertEqual((db.compression(), logs.compression()), ("none", "zstd"))
            self.assertLess(logs.footprint().stored_bytes, logs.footprint().raw_bytes / 3)
            self.assertEqual(dict(logs.items()), records)

    def test_the_manuals_examples_run(self):
        for page in ("README.md", "docs/python.md"):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(examples_of(page), {})
            self.assertIn("green", printed.getvalue())
