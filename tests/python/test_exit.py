"""What happens while the interpreter is ending, each in an interpreter of its own."""

import subprocess
import sys

from stores import StoreTest

# Python ends a daemon thread that wakes after finalisation has begun. This one is in `linger` then.
DAEMON = """
import gc, mckv, sys, threading, time
db = mckv.open("other")
db.update({b"%%04d" %% number: b"value" for number in range(5000)})
lingering = threading.Event()

def linger(*unused, sleep=time.sleep):
    lingering.set()
    while True:
        sleep(0.001)

def having(method, base=object):
    return type("Lingering", (base,), {method: linger})()

def keys(*given, then=linger):
    try:
        yield from given
    finally:
        then()

def collect_soon(allocations=1, garbage=[]):
    gc.collect()
    garbage += [], []
    gc.callbacks.append(lambda *_: threading.get_ident() == daemon.ident and linger())
    gc.set_threshold(allocations)

class Delay:
    def __del__(self, sleep=time.sleep):
        sleep(0.03)

sys.delay = Delay()
daemon = threading.Thread(target=lambda: %s, daemon=True)
daemon.start()
assert lingering.wait(30)
"""

# An attribute of `sys` outlives the globals of every module.
LATE = """
import mckv, os, sys

class Late:
    def __init__(self):
        self.db, self.closed = mckv.open("other"), mckv.open("closed")
        self.closed.close()

    def __del__(self, write=os.write, calls=[%s]):
        for call in calls:
            try:
                outcome = repr(call(self.db, self.closed))
            except BaseException as error:
                outcome = type(error).__name__
            write(1, outcome.encode() + b"\\n")

%s = Late()
"""


class Exit(StoreTest):
    def output_of(self, script):
        """In development mode, Python aborts if its allocator is used without the GIL."""
        run = subprocess.run((sys.executable, "-Xdev", "-c", script), capture_output=True,
                             text=True, timeout=60, check=False)
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        return run.stdout

    def test_a_daemon_thread_may_be_in_any_python_code_that_a_call_runs(self):
        calls = [
            "db.get_many(keys(bytearray(b'k')))",
            "db.get_many(having('__iter__'))",
            "db.get_many(type('Keys', (), {'__iter__': lambda _: keys(None)})())",
            "db.get_many(having('__del__', bytes) for _ in range(2))",
            "db.modify('k', lambda _: having('__del__', bytes))",
            "db.put(bytearray(b'key'), 'v', expires=having('__float__'))",
            "db.keyspace(bytearray(b'name'), create=having('__bool__'))",
            "db.backup(having('__fspath__'))",
            "(collect_soon(100), list(iter(db.items())))",
            "db.get_many(keys(bytearray(b'k'), then=collect_soon))",
            "db.get_many(keys(bytearray(70_000), then=collect_soon))",
        ]
        if sys.version_info >= (3, 12):
            calls.append("db.put(bytearray(b'key'), having('__buffer__'))")
        for call in calls:
            with self.subTest(call):
                self.output_of(DAEMON % call)

    def test_calls_give_the_same_answers_and_errors_during_finalisation(self):
        outcomes = {
            "closed['k']": "Closed",
            "len(closed)": "Closed",
            "list(closed.items(prefix='k'))": "Closed",
            "closed.stats()": "Closed",
            "db['k']": "KeyError",
            "db.keyspace('absent', create=False)": "NotFound",
            "db.put('k' * 70_000, '')": "InvalidArgument",
            "db.erase_range()": "InvalidArgument",
            "db.put('k', 'v', ttl=600)": "None",
            "dict(db.snapshot())": "{b'k': b'v'}",
            "db.transaction().popitem()": "(b'k', b'v')",
            "db.stats().shape": "'tree'",
            "db.clear()": "None",
            "db.close()": "None",
        }
        calls = ", ".join(f"lambda db, closed: {call}" for call in outcomes)
        for holder in ("late", "sys.late"):
            with self.subTest(holder):
                printed = self.output_of(LATE % (calls, holder)).splitlines()
                self.assertEqual(dict(zip(outcomes, printed)), outcomes)
