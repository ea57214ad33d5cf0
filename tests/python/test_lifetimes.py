"""Use after close, threads, fork and exit: none may crash the interpreter."""

import copy
import functools
import os
import pickle
import subprocess
import sys
import threading

import mckv
from stores import StoreTest


class Lifetimes(StoreTest):
    def test_every_call_after_a_close_raises_closed(self):
        db = self.db
        db.update(a="1", b="2")
        transaction, batch = db.transaction(), db.batch()
        batch["k"] = "v"
        mappings = (db, db.keyspace("users"), db.snapshot(), transaction)
        walks = [iter(db.items()), iter(db), iter(transaction)]
        next(walks[0])
        db.close()
        for mapping in mappings:
            for call in (len, bool, list, lambda m: m["a"], lambda m: "a" in m):
                self.assertRaises(mckv.Closed, call, mapping)
        for walk in walks:
            self.assertRaises(mckv.Closed, next, walk)
        for call in (db.sync, db.flush, db.compact, db.stats, db.keyspaces, db.clear, db.popitem,
                     db.estimate, batch.commit, transaction.commit, lambda: db.put("k", "v"),
                     lambda: db.modify("k", repr), lambda: db.get_many(["k"]),
                     lambda: db.backup("copy"), lambda: db.snapshot()["a"]):
            self.assertRaises(mckv.Closed, call)
        db.close()

    def test_what_has_ended_raises_closed(self):
        self.db["k"] = "v"
        with self.db.snapshot() as snapshot, self.db.transaction() as transaction:
            walk = iter(transaction)
        for call in (lambda: snapshot["k"], lambda: transaction["k"], lambda: next(walk),
                     lambda: snapshot.keyspace(self.db), transaction.commit):
            self.assertRaises(mckv.Closed, call)

    def test_a_store_stays_open_for_what_came_from_it_and_no_longer(self):
        users = mckv.open("other").keyspace("users")
        users["k"] = "v"
        walk = iter(users)
        del users
        self.assertEqual(list(walk), [b"k"])
        del walk
        mckv.open("other").close()

    def test_no_handle_can_be_pickled_or_copied(self):
        db = self.db
        handles = (db, db.keyspace("users"), db.snapshot(), db.batch(), db.transaction(), iter(db),
                   iter(db.transaction()))
        picklers = [functools.partial(pickle.dumps, protocol=protocol)
                    for protocol in range(pickle.HIGHEST_PROTOCOL + 1)]
        for handle in handles:
            message = f"cannot pickle or copy .*{type(handle).__name__}"
            for duplicate in (*picklers, copy.copy, copy.deepcopy):
                self.assertRaisesRegex(TypeError, message, duplicate, handle)
        for duplicate in (*picklers, copy.deepcopy):
            self.assertRaisesRegex(TypeError, "cannot pickle or copy", duplicate, db.items())

    def test_threads_may_share_anything_while_it_is_closed(self):
        self.db.update({b"%05d" % number: b"v" * 100 for number in range(50_000)})
        walk, transaction = iter(self.db.items()), self.db.transaction()
        started, endings = threading.Barrier(9), []

        def repeat(call):
            started.wait()
            try:
                while True:
                    call()
            except mckv.Error as error:
                endings.append(type(error))

        calls = (lambda: self.assertEqual(next(walk, (self.db["00001"],) * 2)[1], b"v" * 100),
                 lambda: transaction.put("k", next(iter(transaction))),
                 lambda: self.db.modify("n", lambda value: "v"), self.db.compact)
        threads = [threading.Thread(target=repeat, args=(call,)) for call in calls * 2]
        for thread in threads:
            thread.start()
        started.wait()
        self.db.backup("copy")
        self.db.close()
        for thread in threads:
            thread.join()
        self.assertEqual(endings, [mckv.Closed] * 8)

    def test_a_forked_child_is_refused_and_can_follow(self):
        self.db["k"] = "v"
        if (child := os.fork()) == 0:
            try:
                self.assertRaises(mckv.Unsupported, self.db.get, "k")
                os._exit(mckv.open("s", follow=True)["k"][0])
            finally:
                os._exit(1)
        self.assertEqual(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), ord("v"))

    def test_the_interpreter_exits_while_daemon_threads_are_writing(self):
        script = """if True:
            import mckv, sys, threading, time
            db = mckv.open("other", root_bytes=1 << 16)
            def write():
                while True:
                    db[str(time.time())] = "v" * 100
                    db.modify("k", lambda value: [str(time.time()) for _ in range(20)][0])
            for _ in range(4):
                threading.Thread(target=write, daemon=True).start()
            def change_slowly():
                while True:
                    db.modify("slow", lambda value: time.sleep(0.005))
            threading.Thread(target=change_slowly, daemon=True).start()
            class Delay:
                def __del__(self, sleep=time.sleep):
                    sleep(0.03)
            sys.delay = Delay()  # So that the threads wake while the interpreter is ending.
            time.sleep(0.05)
        """
        for _ in range(10):
            subprocess.run((sys.executable, "-c", script), check=True, timeout=60)
