"""Puts each key in random order and then gets each, with the stores set up as in the race.

Usage: in_python.py mckv|lmdb|plyvel DIRECTORY KEYS SPOIL

Each put is committed by itself. LMDB's gets share one transaction, which is its fastest way.
"""

import importlib
import random
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

Records = Iterable[tuple[bytes, bytes]]
Get = Callable[[bytes], Any]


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


def main(store: str, directory: str, count: str, spoil: str) -> int:
    fill = {"mckv": fill_mckv, "lmdb": fill_lmdb, "plyvel": fill_plyvel}[store]
    module = importlib.import_module(store)
    chance = random.Random(1)
    keys = [b"%016x" % chance.getrandbits(64) for _ in range(int(count))]
    rest = chance.randbytes(84)
    # Fresh copies lie in memory in the order of their use, so that reading them costs little.
    wanted = [bytes(bytearray(key)) for key in chance.sample(keys, len(keys))]
    stored = rest + b"!" * int(spoil)

    start = time.perf_counter()
    get = fill(module, directory, ((key, key + stored) for key in keys))
    filled = time.perf_counter()
    for key in wanted:
        if get(key) != key + rest:
            return 3
    read = time.perf_counter()
    print(len(keys) / (filled - start) / 1e3, len(keys) / (read - filled) / 1e3)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
