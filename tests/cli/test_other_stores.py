"""Round trips through RocksDB's and LMDB's own tools."""

from pathlib import Path

from harness import CommandTest, awkward_records, from_hex_lines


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

    def test_a_dump_that_is_not_in_hex_is_refused(self) -> None:
        self.ldb("--create_if_missing", "put", "apple", "red")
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

    def test_several_databases_or_several_values_for_a_key_are_refused(self) -> None:
        for name in ("one", "two"):
            self.mdb("mdb_load", "-T", "-s", name, stdin=b"k\nv\n")
        self.assertIn("mdb_dump -s NAME", self.refusal("dump", self.mdb("mdb_dump", "-a")))
        self.assertEqual(self.loaded("-", self.mdb("mdb_dump", "-s", "one")), {b"k": b"v"})
        Path("lightning").unlink()
        self.mdb(
            "mdb_load",
            "-s",
            "many",
            stdin=b"VERSION=3\nformat=print\ndupsort=1\nHEADER=END\n k\n 1\n k\n 2\nDATA=END\n",
        )
        self.assertIn("dupsort", self.refusal("dump", self.mdb("mdb_dump", "-s", "many")))
