"""Feeds and backups."""

import pickle
import threading
import time

import mckv
from stores import StoreTest, examples_of


class Feeds(StoreTest):
    def test_each_kind_of_change_comes_until_it_is_acknowledged(self):
        self.db.update({"a": "1", "b": "2"})
        feed = self.db.feed("f")
        with feed.poll() as first:
            self.assertTrue(first.has_everything)
            self.assertEqual(dict(first.snapshot()), {b"a": b"1", b"b": b"2"})
            feed.acknowledge(first)
        self.assertRaises(mckv.Closed, list, first)
        self.assertFalse(feed.poll())
        del self.db["a"]
        self.db.erase_range(start="b")
        self.db.keyspace("é").put("k", "v", ttl=3600)
        self.assertEqual(feed.lag()[:2], (3, 2))
        for _ in range(2):
            erased, gone, put = feed.poll()
            self.assertEqual(erased, ("erase_range", "", b"b", b"", None, None))
            self.assertEqual(gone[:3], ("erase", "", b"a"))
            self.assertEqual(put[:4], ("put", "é", b"k", b"v"))
            self.assertAlmostEqual(put.expires, time.time() + 3600, delta=600)
        feed.pass_over(feed.poll())
        self.assertFalse(feed.poll())
        self.assertTrue(self.db.feed("f").poll())

    def test_a_poll_waits_for_another_thread(self):
        feed = self.db.feed("f")
        threading.Timer(0.3, self.db.put, ("k", "v")).start()
        self.assertEqual([change.key for change in feed.poll(60)], [b"k"])

    def test_what_a_visitor_raises_passes_through(self):
        self.db["k"] = "v"
        self.assertRaises(ZeroDivisionError, self.db.feed("f").poll().for_each, lambda _: 1 / 0)

    def test_a_feed_is_listed_dropped_and_not_pickled(self):
        feed = self.db.feed("f")
        self.assertRaises(TypeError, pickle.dumps, feed._native)
        self.assertEqual(self.db.feeds(), ["f"])
        self.db.drop_feed("f")
        self.assertRaises(mckv.Closed, feed.poll)
        self.assertRaises(mckv.NotFound, self.db.drop_feed, "f")

    def test_a_store_can_be_given_its_time(self):
        self.db.put("k", "v", ttl=3600)
        self.db.set_time(time.time() + 7200)
        self.db.set_time(None)
        self.assertNotIn("k", self.db)


class Backups(StoreTest):
    def test_instants_are_kept_and_restored(self):
        self.assertRaises(mckv.NotFound, mckv.Backups, "b", create=False)
        backups = mckv.Backups("b")
        for value in "123":
            self.db["k"] = value
            self.assertEqual(backups.add(self.db).keys, 1)
        backups.keep_last(2)
        backups.verify()
        self.assertEqual([(one.id, one.is_full) for one in backups.list()], [(2, True), (3, False)])
        backups.restore(2, "copy")
        self.assertEqual(mckv.open("copy"), {b"k": b"2"})
        self.assertRaises(mckv.NotFound, backups.restore, 1, "other")
        self.assertRaises(mckv.InvalidArgument, backups.keep_last, -1)

    def test_a_stream_is_restored_only_if_it_is_whole(self):
        self.db["k"] = "v"
        with open("stream", "w+b", buffering=0) as file:
            self.db.write_backup(file.fileno())
            file.seek(0)
            mckv.restore_backup(file.fileno(), "copy")
            self.assertRaises(mckv.Corruption, mckv.restore_backup, file.fileno(), "other")
        self.assertEqual(mckv.open("copy"), {b"k": b"v"})

    def test_the_manuals_examples_run(self):
        for page in ("docs/backups.md", "docs/feeds.md"):
            exec(examples_of(page), {})
