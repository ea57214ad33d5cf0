"""Which calls let other threads run, and what a fork in the middle of one leaves behind.

The switch interval is so long that no thread is preempted: another runs only when a call lets it.
"""

import _thread
import contextlib
import gc
import itertools
import os
import signal
import sys
import threading
import time

import mckv
from stores import StoreTest

LARGE = bytes(8 << 20)


class Unpreempted(StoreTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)
        gc.collect()  # An earlier test's store would release the GIL as it was freed.

    def fill(self, count):
        with self.db.batch() as batch:
            for number in range(count):
                batch[b"%06d" % number] = b"v"

    @contextlib.contextmanager
    def repeating(self, call):
        """Another thread makes the call again and again. It must release the GIL."""
        stopped = False

        def repeat():
            while not stopped:
                call()

        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield
        finally:
            stopped = True
            thread.join()


class Switches(Unpreempted):
    def switches(self, call, times):
        """Makes the call so many times, or until another thread has run. Says whether one did."""
        for _ in range(20):
            self.db.get("absent")  # The reads after a large one release the GIL too.
        turns = []
        with self.repeating(lambda: turns.append(time.sleep(1e-5))):
            turns.clear()  # It ran while this thread waited for it to start.
            for _ in range(times):
                call()
                if turns:
                    break
            return bool(turns)

    def test_short_calls_keep_the_gil(self):
        db = self.db
        self.fill(100)
        snapshot, batch, transaction = db.snapshot(), db.batch(), db.transaction()
        calls = {
            "get": lambda: (db["000001"], db.get("k"), "k" in db, db.expiry("000001")),
            "get_many": lambda: db.get_many(["000001", "k"]),
            "scan": lambda: list(db.items(prefix="00001")),
            "snapshot": lambda: (snapshot["000001"], db.snapshot().close()),
            "batch": lambda: (batch.put("k", "v"), batch.discard("k"), db.batch().abort()),
            "transaction": lambda: (transaction.put("k", "v"), transaction.pop("k"),
                                    next(iter(transaction)), db.transaction().abort()),
        }
        for name, call in calls.items():
            with self.subTest(name):
                self.assertFalse(self.switches(call, times=2000))

    def test_other_threads_run_during_each_call_that_can_wait_or_is_long(self):
        db, large = self.db, self.db.keyspace("large")
        self.fill(5000)
        large["k"] = LARGE
        calls = {
            "len": lambda: len(db),
            "many keys": lambda: db.get_many(["000001"] * 10_000),
            "a large get": lambda: large["k"],
            "a large get_many": lambda: large.get_many(["k"]),
            "a large row": lambda: next(iter(large.values())),
            "a large get in a transaction": lambda: large.transaction()["k"],
            "a large put in a batch": lambda: db.batch().put("k", LARGE),
            "put": lambda: db.put("k", "v"),
            "modify": lambda: db.modify("k", repr),
            "pop": lambda: db.pop("k", None),
            "a batch's commit": lambda: db.batch().commit(),
            "a transaction's commit": lambda: db.transaction().commit(),
            "open": lambda: mckv.open("other").close(),
            **{call.__name__: call for call in (db.sync, db.flush, db.compact, db.stats, db.clear)},
        }
        for name, call in calls.items():
            with self.subTest(name):
                self.assertTrue(self.switches(call, times=200_000))

    def test_a_walk_that_runs_no_bytecode_can_be_preempted_and_interrupted(self):
        """Python handles a signal at the same points at which it switches threads."""
        self.fill(1000)
        self.addCleanup(signal.signal, signal.SIGUSR1,
                        signal.signal(signal.SIGUSR1, signal.default_int_handler))
        walk, keys = iter(self.db), []
        interrupt = map(_thread.interrupt_main, [signal.SIGUSR1])
        self.assertRaises(KeyboardInterrupt, keys.extend, itertools.chain(interrupt, walk))
        self.assertLess(len(keys), 100)
        self.assertEqual([*keys[1:], *walk], list(self.db))

    def test_a_short_call_waits_for_its_turn_behind_a_long_one(self):
        self.fill(20_000)
        transaction, counts = self.db.transaction(), []
        with self.repeating(lambda: counts.append(len(transaction))):
            while len(counts) < 5:
                transaction["k"] = "v"
                self.assertEqual(transaction.pop("k"), b"v")
                time.sleep(0)
        self.assertLessEqual(set(counts), {20_000, 20_001})


class Fork(Unpreempted):
    def assert_refused_in_children(self, busy, use):
        """Forks while another thread is in `busy`. A child that hangs is ended by an alarm."""
        with self.repeating(busy):
            for _ in range(5):
                time.sleep(0.002)
                if (child := os.fork()) == 0:
                    try:
                        signal.alarm(10)
                        self.assertRaises(mckv.Unsupported, use)
                        os._exit(0)
                    finally:
                        os._exit(1)
                self.assertEqual(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), 0)

    def test_a_child_is_refused_an_iterator_that_was_moving(self):
        self.db["k"] = LARGE
        walks = [iter(self.db.values())]

        def walk():
            walks[0] = iter(self.db.values())
            next(walks[0])

        self.assert_refused_in_children(walk, lambda: next(walks[0]))

    def test_a_child_is_refused_a_batch_that_was_growing(self):
        batches = [self.db.batch()]

        def grow():
            batches[0] = self.db.batch()
            batches[0]["k"] = LARGE

        self.assert_refused_in_children(grow, lambda: batches[0].commit())

    def test_a_child_can_drop_a_transaction_that_was_in_use_and_its_iterators(self):
        self.fill(50_000)
        transaction = self.db.transaction()
        walks = [iter(transaction)]

        def use():
            walks.clear()
            with transaction:
                transaction.get("k")

        self.assert_refused_in_children(lambda: len(transaction), use)
