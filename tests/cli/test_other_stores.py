"""Round trips through RocksDB's and LMDB's own tools."""

import os
import re
from pathlib import Path
from unittest import mock

from harness import UNUSABLE, CommandTest, awkward_records, from_hex_lines, numbered_records


class RocksDb(CommandTest):
    def ldb(self, *words: str, stdin: bytes = b"") -> bytes:
        return self.tool("rocksdb-tools", "ldb", "--db=rocks", *words, stdin=stdin)

    def test_any_bytes_go_to_rocksdb_and_come_back(self) -> None:
        records = {**awkward_records(500), b"": b"", b"large": bytes(range(256)) * 500}
        self.fill(records)
        ours = self.mckv("dump", "s", "--format", "ldb")
        self.ldb("--create_if_missing", "load", "--hex", stdin=ours)
        theirs = self.ldb("dump", "--hex")
        self.assertEqual(from_hex_lines(theirs), records)
        self.assertEqual(theirs, ours)
        self.assertEqual(self.loaded("-", theirs), records)
        self.assertEqual(self.loaded("-", self.ldb("scan", "--hex")), records)
        self.assertNotIn("note", self.remarks("-", self.ldb("scan", "--hex")))

    def test_a_dump_that_is_not_in_hex_is_refused(self) -> None:
        self.ldb("--create_if_missing", "put", "apple", "red")
        self.assertIn("ldb dump --hex", self.refusal("-", self.ldb("dump")))
        self.ldb("put", "a", "looks\tlike tsv")
        self.assertIn("ldb dump --hex", self.refusal("-", self.ldb("dump")))


class Lmdb(CommandTest):
    def mdb(self, name: str, *words: str, stdin: bytes = b"") -> bytes:
        return self.tool("lmdb-utils", name, "-n", *words, "lightning", stdin=stdin)

    def copy_to_lmdb(self) -> None:
        self.mdb("mdb_load", stdin=self.mckv("dump", "s", "--format", "mdb"))

    def test_any_bytes_go_to_lmdb_and_come_back(self) -> None:
        # More than the 1 MiB that LMDB maps unless the dump asks for more.
        records = {**awkward_records(500), b"k" * 511: bytes(range(256)) * 8192}
        self.fill(records)
        self.copy_to_lmdb()
        self.assertEqual(self.loaded("-", self.mdb("mdb_dump")), records)

    def test_a_printed_dump_is_read_unless_a_backslash_makes_it_ambiguous(self) -> None:
        self.fill({b"apple": b" red ", b"empty": b""})
        self.copy_to_lmdb()
        self.assertEqual(self.loaded("-", self.mdb("mdb_dump", "-p")), self.contents())
        self.fill({b"binary": b"\0\xff\n"})
        self.copy_to_lmdb()
        printed = self.mdb("mdb_dump", "-p")
        self.assertIn("--mdb-escapes", self.refusal("dump", printed))
        self.assertEqual(self.loaded("dump", printed, "--mdb-escapes"), self.contents())

    def test_a_key_that_lmdb_cannot_hold_is_named_before_any_output(self) -> None:
        self.fill({b"a": b"", b"k" * 512: b""})
        self.assertIn('kkk" of 512 bytes', self.message("dump", "s", "--format", "mdb"))
        self.fill({b"": b""})
        self.assertIn('the key "" of 0 bytes', self.message("dump", "s", "--format", "mdb"))

    def test_named_databases_become_keyspaces_and_go_back(self) -> None:
        self.mdb("mdb_load", "-T", "-s", "one", stdin=b"k\n1\n")
        self.mdb("mdb_load", "-T", "-s", " é=two ", stdin=b"k\n2\nl\n\\00\n")
        self.mdb("mdb_load", "-T", "-s", "void")
        theirs = self.mdb("mdb_dump", "-a")
        Path("dump").write_bytes(theirs)
        self.mckv("load", "s", "-", stdin=theirs)
        self.mckv("load", "filed", "dump")
        self.assertEqual(*(self.mckv("dump", each, "--format", "jsonl") for each in ("s", "filed")))
        self.assertEqual(self.mckv("keyspaces", "s").decode(), " é=two \none\nvoid\n")
        self.assertEqual(self.mckv("scan", "s", "--keyspace", " é=two "), b"k\t2\nl\t\\x00\n")
        Path("lightning").unlink()
        self.copy_to_lmdb()
        size = rb"mapsize=\d+"
        self.assertEqual(re.sub(size, b"", self.mdb("mdb_dump", "-a")), re.sub(size, b"", theirs))

    def test_a_database_that_is_dumped_alone_goes_into_the_default_keyspace(self) -> None:
        self.mdb("mdb_load", "-T", "-s", "one", stdin=b"k\n1\nl\n\n")
        one = self.mdb("mdb_dump", "-s", "one")
        for name in ("-", "dump"):
            self.assertEqual(self.loaded(name, one), {b"k": b"1", b"l": b""})
            self.assertIn("went into the default keyspace", self.remarks(name, one))
            self.assertNotIn("note", self.remarks(name, one, "--keyspace", "x"))
        with mock.patch.dict(os.environ, TMPDIR="absent"):
            message = self.message("load", "s", "-", stdin=one, status=UNUSABLE)
            self.assertIn("temporary file in absent", message)
            self.mckv("load", "s", "-", "--keyspace", "one", stdin=one)
        self.mckv("load", "back", "-", stdin=self.mckv("dump", "s", "--format", "mdb"))
        self.assertEqual(self.mckv("keyspaces", "back"), b"one\n")

    def test_the_main_database_is_loaded_without_its_entries_for_the_others(self) -> None:
        self.mckv("put", "s", "plain", "v")
        self.fill(numbered_records(1000), "--keyspace", "large")
        self.fill({}, "--keyspace", "void")
        self.copy_to_lmdb()
        main = self.mdb("mdb_dump")
        self.assertIn("mdb_dump -a", self.refusal("-", main))
        self.assertEqual(self.loaded("-", main, "--mdb-main"), {b"plain": b"v"})
        self.mckv("load", "back", "-", "--mdb-main", stdin=main + self.mdb("mdb_dump", "-a"))
        self.assertEqual(*(self.mckv("dump", each, "--format", "jsonl") for each in ("s", "back")))

    def test_a_keyspace_that_lmdb_cannot_hold_is_named_before_any_output(self) -> None:
        self.mckv("put", "s", "taken", "v")
        for name in ("a\nb", "\x1b", "n" * 512, "taken"):
            self.mckv("put", "s", "k", "v", "--keyspace", name)
            self.assertIn("the keyspace", self.message("dump", "s", "--format", "mdb"))
            self.mckv("keyspaces", "s", "--drop", name)

    def test_several_values_for_a_key_are_refused(self) -> None:
        self.mdb(
            "mdb_load",
            "-s",
            "many",
            stdin=b"VERSION=3\nformat=print\ndupsort=1\nHEADER=END\n k\n 1\n k\n 2\nDATA=END\n",
        )
        self.assertIn("dupsort", self.refusal("dump", self.mdb("mdb_dump", "-s", "many")))
