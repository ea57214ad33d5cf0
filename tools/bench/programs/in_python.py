"""Times a Python program, and prints two rates in thousands a second.

Usage: in_python.py CASE DIRECTORY KEYS SPOIL

mckv, lmdb, plyvel: puts each key in random order and then gets each, with the stores set up as in
the race. Each put is committed by itself. LMDB's gets share one transaction, which is its fastest
way.

scan, batch: walks mckv's keys, or puts them in a batch, beside a thread that computes and alone.

threads: gets each key from mckv with four threads and with one.
"""

import importlib
import random
import sys
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

Records = Iterable[tuple[bytes, bytes]]
Get = Callable[[bytes], Any]
Seconds = tuple[float, float]


class WrongAnswer(Exception):
    """A read did not give what was meant to be put."""


class Workload:
    """Each value is its key and then `rest`, unless it is spoiled."""

    def __init__(self, count: int, spoil: int) -> None:
        chance = random.Random(1)
        self.keys = [b"%016x" % chance.getrandbits(64) for _ in range(count)]
        self.rest = chance.randbytes(84)
        # Fresh copies lie in memory in the order of their use, so that reading them costs little.
        self.wanted = [bytes(bytearray(key)) for key in chance.sample(self.keys, count)]
        self.stored = self.rest + b"!" * spoil

    def records(self) -> Records:
        stored = self.stored
        return ((key, key + stored) for key in self.keys)

    def get_each(self, get: Get, keys: list[bytes]) -> None:
        rest = self.rest
        for key in keys:
            if get(key) != key + rest:
                raise WrongAnswer


def fill_mckv(module: Any, directory: str, records: Records) -> Get:
    db = module.open(directory)
    for key, value in records:
        db[key] = value
    get: Get = db.get
    return get


def fill_lmdb(module: Any, directory: str, records: Records) -> Get:
    environment = module.open(directory, map_size=1 << 34, sync=False, writemap=True)
    for key, value in records:
        with environment.begin(write=True) as transaction:
            transaction.put(key, value)
    get: Get = environment.begin().get
    return get


def fill_plyvel(module: Any, directory: str, records: Records) -> Get:
    db = module.DB(directory, create_if_missing=True, compression=None, bloom_filter_bits=10,
                   write_buffer_size=64 << 20)
    for key, value in records:
        db.put(key, value)
    get: Get = db.get
    return get


FILLS = {"mckv": fill_mckv, "lmdb": fill_lmdb, "plyvel": fill_plyvel}


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def beside_computing_and_alone(work: Callable[[], object]) -> Seconds:
    done = threading.Event()

    def compute() -> None:
        while not done.is_set():
            pass

    alone = timed(work)
    thread = threading.Thread(target=compute)
    thread.start()
    try:
        return timed(work), alone
    finally:
        done.set()
        thread.join()


def puts_and_gets(store: str, directory: str, load: Workload) -> Seconds:
    module = importlib.import_module(store)
    start = time.perf_counter()
    get = FILLS[store](module, directory, load.records())
    return time.perf_counter() - start, timed(lambda: load.get_each(get, load.wanted))


def among_threads(case: str, directory: str, load: Workload) -> Seconds:
    db = importlib.import_module("mckv").open(directory)
    db.update(load.records())
    db.compact()
    load.get_each(db.get, load.wanted)

    def scan() -> None:
        if sum(value == key + load.rest for key, value in db.items()) != len(load.keys):
            raise WrongAnswer

    def fill_batch() -> None:
        batch = db.batch()
        for key, value in load.records():
            batch.put(key, value)

    def get_with(threads: int) -> float:
        shares = [load.wanted[first::threads] for first in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            return timed(lambda: list(pool.map(load.get_each, [db.get] * threads, shares)))

    if case == "threads":
        return get_with(4), get_with(1)
    return beside_computing_and_alone({"scan": scan, "batch": fill_batch}[case])


def main(case: str, directory: str, count: str, spoil: str) -> int:
    measure = puts_and_gets if case in FILLS else among_threads
    try:
        times = measure(case, directory, Workload(int(count), int(spoil)))
    except WrongAnswer:
        return 3
    print(*(int(count) / seconds / 1e3 for seconds in times))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
