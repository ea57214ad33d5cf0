"""Keyspaces and expiry: the options, the reports, and that no dump loses either unsaid."""

import json
import re
import time
from datetime import datetime, timezone
from pathlib import Path

from harness import (
    ABSENT_OR_DAMAGED,
    AWKWARD,
    DONE,
    MCKV,
    CommandTest,
    numbered_records,
)

LATER = "2200-01-31T12:00:00.000000001Z"


def as_lines(*objects: object) -> bytes:
    return "".join(json.dumps(each) + "\n" for each in objects).encode()


class Keyspaces(CommandTest):
    def test_each_keyspace_has_its_own_keys(self) -> None:
        self.mckv("put", "s", "k", "default")
        self.mckv("put", "s", "k", "user", "--keyspace", "users")
        self.mckv("load", "s", "-", "--keyspace", "orders", stdin=b"k\torder\nl\tother\n")
        self.mckv("del", "s", "l", "--keyspace", "orders")
        self.assertEqual(self.mckv("keyspaces", "s"), b"orders\nusers\n")
        for name, value in (("", b"default"), ("users", b"user"), ("orders", b"order")):
            self.assertEqual(self.mckv("get", "s", "k", "--keyspace", name), value + b"\n")
            for command in ("scan", "dump"):
                self.assertEqual(self.mckv(command, "s", "--keyspace", name), b"k\t%s\n" % value)
        self.assertEqual(self.mckv("scan", "s"), b"k\tdefault\n")

    def test_only_put_and_load_create_a_keyspace(self) -> None:
        self.mckv("put", "s", "k", "v")
        for line in ("get s k", "del s k", "scan s", "dump s", "estimate s", "compact s"):
            with self.subTest(line):
                message = self.message(*line.split(), "--keyspace", "x", status=ABSENT_OR_DAMAGED)
                self.assertIn('the keyspace "x" is absent', message)
        self.message("load", "s", "-", "--keyspace", "x", stdin=b"no tab\n")
        self.assertEqual(self.mckv("keyspaces", "s"), b"")
        self.mckv("load", "s", "-", "--keyspace", "x")
        self.assertEqual(self.mckv("keyspaces", "s"), b"x\n")

    def test_a_dropped_keyspace_is_gone_with_its_keys(self) -> None:
        self.mckv("put", "s", "k", "v", "--keyspace", b"a\n\x1b")
        self.assertEqual(self.mckv("keyspaces", "s"), b"a\\n\\x1b\n")
        drop = ("keyspaces", "s", "--escaped", "--drop", r"a\n\x1b")
        self.mckv(*drop)
        self.assertIn("is absent", self.message(*drop, status=ABSENT_OR_DAMAGED))
        self.assertIn("default", self.message("keyspaces", "s", "--drop", ""))
        self.assertEqual(self.mckv("dump", "s", "--format", "jsonl"), b"")

    def test_jsonl_and_backup_carry_every_name_and_expiry(self) -> None:
        names = sorted({*AWKWARD, b"n" * 65_535})
        objects = [{"key": "k", "value": "v", "_expires": LATER}]
        for number, name in enumerate(names):
            record = {"key": "", "value": str(number)} if number % 2 else {}  # Or it is empty.
            objects.append({"_keyspace_hex": name.hex(), **record})
        self.mckv("load", "s", "-", stdin=as_lines(*reversed(objects)))
        dump = self.mckv("dump", "s", "--format", "jsonl")
        dumped = [json.loads(line) for line in dump.splitlines()]
        for each in dumped:
            if "_keyspace" in each:
                each["_keyspace_hex"] = each.pop("_keyspace").encode().hex()
        self.assertEqual(dumped, objects)
        self.assertNotIn(b"\x1b", dump)
        self.mckv("load", "loaded", "-", stdin=dump)
        self.mckv("backup", "s", "copy")
        for store in ("loaded", "copy"):
            self.assertEqual(self.mckv("dump", store, "--format", "jsonl"), dump)

    def test_a_format_without_keyspaces_refuses_before_any_output(self) -> None:
        self.mckv("put", "s", "k", "v", "--keyspace", "users")
        for name in ("tsv", "csv", "ldb"):
            self.assertIn("--format jsonl", self.message("dump", "s", "--format", name))

    def test_load_renames_one_keyspace_and_never_merges_two(self) -> None:
        one = as_lines({"_keyspace": "a", "key": "k", "value": "v"})
        self.assertEqual(self.loaded("-", one, "--keyspace", ""), {b"k": b"v"})
        self.assertIn('into the keyspace "a"', self.remarks("-", one))
        for other in ({"_keyspace": "b"}, {"key": "k", "value": "w"}):
            both = one + as_lines(other)
            self.assertIn("would merge", self.refusal("a.jsonl", both, "--keyspace", "c"))


class Expiry(CommandTest):
    def expiry(self, key: str) -> str:
        return self.mckv("get", "s", key, "--expiry").decode().strip()

    def test_a_ttl_counts_from_the_write_and_a_plain_put_clears_it(self) -> None:
        start = time.time()
        self.mckv("put", "s", "a", "v", "--ttl", "3600.5")
        own = as_lines({"key": "b", "value": ""}, {"key": "c", "value": "", "_expires": LATER})
        self.mckv("load", "s", "-", "--ttl", "3600.5", stdin=own)
        for key in "ab":
            expires = datetime.fromisoformat(self.expiry(key)[:19]).replace(tzinfo=timezone.utc)
            self.assertTrue(start - 1 <= expires.timestamp() - 3600.5 <= time.time(), expires)
        self.assertEqual(self.expiry("c"), LATER)
        self.mckv("put", "s", "a", "v")
        self.assertEqual(self.expiry("a"), "never")

    def test_an_expired_key_is_absent_and_hides_its_older_value(self) -> None:
        self.fill({b"a": b"old", b"b": b"old"})
        self.mckv("put", "s", "a", "v", "--ttl", "0.000000001")
        past = as_lines({"key": "b", "value": "", "_expires": "1969-12-31T23:59:59.5Z"})
        self.assertIn("1 record had expired", self.message("load", "s", "-", stdin=past, status=0))
        self.message("get", "s", "a", "--expiry", status=ABSENT_OR_DAMAGED)
        self.assertEqual(self.contents(), {})

    def test_a_time_is_read_in_any_zone_or_refused(self) -> None:
        for given, shown in (
            ("2200-03-01T00:30:00.250+01:00", "2200-02-28T23:30:00.25Z"),
            ("2204-02-28T23:00:00-01:30", "2204-02-29T00:30:00Z"),
            ("2200-01-01 12:00:00+0530", "2200-01-01T06:30:00Z"),
            ("2200-01-01 12:00:00-08", "2200-01-01T20:00:00Z"),
            (None, "never"),
        ):
            line = as_lines({"key": "k", "value": "", "_expires": given})
            self.mckv("load", "s", "-", stdin=line)
            self.assertEqual(self.expiry("k"), shown)
        for bad in (60, "", "2200-01-01T00:00:00", "2200-02-29T00:00:00Z", "2263-01-01T00:00:00Z"):
            line = as_lines({"key": "k", "value": "", "_expires": bad})
            self.assertIn("not a time such as", self.refusal("-", line))

    def test_another_programs_fields_of_such_names_are_only_passed_over(self) -> None:
        for name, text in (("expires", "2001-01-01T00:00:00Z"), ("expires", 60), ("keyspace", "a")):
            line = as_lines({"key": "k", "value": "v", name: text})
            self.assertEqual(self.loaded("-", line), {b"k": b"v"})
            self.assertIn("was passed over", self.remarks("-", line))

    def test_a_format_without_expiry_says_so(self) -> None:
        self.mckv("put", "s", "a", "v")
        self.assertEqual(self.run_program(MCKV, "dump", "s").stderr, b"")
        self.mckv("put", "s", "b", "v", "--ttl", "3600")
        for name in ("tsv", "csv", "ldb", "mdb"):
            dump = self.run_program(MCKV, "dump", "s", "--format", name)
            self.assertIn(b"cannot hold an expiry, so it is left out for 1 record", dump.stderr)
            self.assertEqual(self.loaded("-", dump.stdout), {b"a": b"v", b"b": b"v"})
        self.assertEqual(self.run_program(MCKV, "dump", "s", "--format", "jsonl").stderr, b"")


class Reports(CommandTest):
    def test_a_store_without_keyspaces_hears_nothing_of_them(self) -> None:
        self.fill(numbered_records(10))
        for line in ("tree", "stat", "check", "recover", "stat --json", "recover --json"):
            self.assertNotIn(b"keyspace", self.mckv(*line.split(), "s").lower())

    def test_stat_shows_what_compress_has_done_to_each_keyspace(self) -> None:
        def shrunk() -> dict[str, tuple[str, bool]]:
            sizes = json.loads(self.mckv("stat", "s", "--json"))["sizes"]
            return {size["name"]: (size["compression"], size["stored_bytes"] < size["raw_bytes"])
                    for size in sizes}

        records = numbered_records(5000)
        self.fill(records)
        self.fill(records, "--keyspace", "a\x1b", "--compress")
        self.assertEqual(shrunk(), {"": ("none", False), r"a\x1b": ("zstd", True)})
        self.assertRegex(self.mckv("stat", "s"), rb'KiB +zstd +"a\\x1b"\n')
        self.mckv("compress", "s", "zstd")
        self.mckv("compress", "s", "none", "--keyspace", "a\x1b")
        self.assertEqual(shrunk(), {"": ("zstd", True), r"a\x1b": ("none", False)})
        self.assertIn("zstd", self.message("compress", "s", "gzip"))
        self.mckv("compress", "s", "zstd", "--keyspace", "absent", status=1)
        self.mckv("keyspaces", "s", "--drop", "a\x1b")
        self.assertEqual(self.contents(), records)

    def test_stat_counts_keyspaces_and_tree_names_them(self) -> None:
        self.fill(numbered_records(10), "--keyspace", "users")
        self.assertRegex(self.mckv("stat", "s"), rb"Keyspaces +1 besides the default one")
        self.assertEqual(json.loads(self.mckv("stat", "s", "--json"))["keyspaces"], 1)
        self.assertIn(b'all keys, all keys in "users"', self.mckv("tree", "s"))
        self.assertIn(rb"all keys in \"users\"", self.mckv("tree", "s", "--dot"))
        self.mckv("load", "s", "-", stdin=as_lines(*({"_keyspace": f"n{n}"} for n in range(100))))
        self.assertIn(b'all keys, 100 more keyspaces, all keys in "n99"', self.mckv("tree", "s"))

    def test_damage_is_placed_in_its_keyspace_and_a_salvage_keeps_the_names(self) -> None:
        self.mckv("put", "s", "k", "v")
        self.fill({b"large": b"to be damaged" + bytes(100_000), b"z": b""}, "--keyspace", "users")
        for file in Path("s").iterdir():
            with file.open("r+b") as stream:
                for found in re.finditer(b"to be damaged", stream.read()):
                    stream.seek(found.start())
                    stream.write(b"?")
        self.assertIn(b') in "users"', self.mckv("check", "s", status=ABSENT_OR_DAMAGED))
        text = self.mckv("recover", "s", "--into", "new", status=ABSENT_OR_DAMAGED).decode()
        self.assertIn("Salvaged 2 keys in 2 keyspaces", text)
        self.assertRegex(text, r'missing in:\n  \["large", .*\) in "users"\n')
        self.assertEqual(self.mckv("scan", "new", "--keyspace", "users", status=DONE), b"z\t\n")

        report = json.loads(
            self.mckv("recover", "s", "--into", "again", "--json", status=ABSENT_OR_DAMAGED)
        )
        self.assertEqual((report["lost"], report["keyspaces"]["names"]), ([], ["users"]))
        for ranges in (report["keyspaces"]["lost"], report["found"]["faults"][0]["keyspaces"]):
            starts = [(each["keyspace"], each["keys"]["begin"]) for each in ranges]
            self.assertEqual(starts, [("users", "large")])
