"""The subcommands, their exit statuses and their help."""

import hashlib
import json
import os
import re
import subprocess
from pathlib import Path

from harness import (
    ABSENT_OR_DAMAGED,
    DONE,
    MCKV,
    REPOSITORY,
    UNUSABLE,
    CommandTest,
    awkward_records,
    from_hex_lines,
    holding,
    numbered_records,
)

READERS = (
    ("get", "s", "key000001"),
    ("scan", "s"),
    ("dump", "s"),
    ("keyspaces", "s"),
    ("estimate", "s"),
    ("stat", "s"),
    ("tree", "s"),
    ("check", "s"),
    ("backup", "s", "copy"),
)
DESTROY = ("destroy", "s")


def fingerprint(store: str) -> dict[str, bytes]:
    return {file.name: hashlib.sha1(file.read_bytes()).digest() for file in Path(store).iterdir()}


class Keys(CommandTest):
    def test_a_key_is_there_from_put_until_del(self) -> None:
        self.mckv("put", "s", "apple", "green")
        self.mckv("put", "s", "apple", "red")
        self.assertEqual(self.mckv("get", "s", "apple"), b"red\n")
        self.mckv("del", "s", "apple")
        self.mckv("del", "s", "apple")
        self.assertIn(
            '"apple" is absent', self.message("get", "s", "apple", status=ABSENT_OR_DAMAGED)
        )

    def test_any_word_can_be_a_key_or_a_value(self) -> None:
        plain = (b"", b"get", b"-5", b"-", b"[a,b]", b"%%", b"a=b", b'"a"', b"a\\n", b"\xff\t")
        for word in plain:
            self.mckv("put", "s", word, word)
        after_dashes = (b"--help", b"-x", b"++", b"--")
        for word in after_dashes:
            self.mckv("put", "s", "--", word, word)
        self.assertEqual(self.contents(), {word: word for word in plain + after_dashes})
        self.assertEqual(self.mckv("get", "s", ""), b"\n")

    def test_escaped_words_spell_any_bytes(self) -> None:
        self.mckv("put", "s", "--escaped", r"a\x00b", r"\xff\n")
        self.assertEqual(self.mckv("get", "s", "--escaped", r"a\x00b"), b"\xff\n\n")
        self.assertEqual(
            self.mckv("scan", "s", "--escaped", "--prefix", r"a\x00"), b"a\\x00b\t\\xff\\n\n"
        )

    def test_scan_options_combine(self) -> None:
        self.fill({key: b"" for key in (b"a", b"b", b"ba", b"bb", b"c")})
        for options, keys in (
            ("", "a b ba bb c"),
            ("--prefix b", "b ba bb"),
            ("--from ba --to c", "ba bb"),
            ("--prefix b --to bb", "b ba"),
            ("--prefix b --reverse --limit 2", "bb ba"),
            ("--limit 0", ""),
            ("--from c --to a", ""),
            ("--prefix= --limit=1", "a"),
            ("--to=", ""),
        ):
            with self.subTest(options):
                scan = ("scan", "s", *options.split())
                self.assertEqual(self.mckv(*scan).decode().split(), keys.split())
                self.assertEqual(int(self.mckv(*scan, "--count")), len(keys.split()))

    def test_scan_can_leave_the_values_out(self) -> None:
        self.fill({b"a\n": b"1", b"=b": b"2"})
        self.assertEqual(self.mckv("scan", "s", "--keys"), b"\\x3db\na\\n\n")

    def test_an_option_with_nothing_after_its_equals_sign_may_be_data(self) -> None:
        self.mckv("put", "s", "--", "--ttl=", "v")
        found = self.mckv("scan", "s", "--prefix", "--t", "--from", "--to=")
        self.assertEqual(found, b"\\x2d-ttl=\tv\n")

    def test_a_value_goes_from_a_file_and_back_unchanged(self) -> None:
        value = bytes(range(256)) * 1000 + b"\n"
        Path("value").write_bytes(value)
        self.mckv("put", "s", "a", "--file", "value")
        self.mckv("put", "s", "b", "--file", "-", stdin=value)
        self.assertEqual([self.mckv("get", "s", key, "--raw") for key in "ab"], [value, value])

    def test_del_erases_a_range(self) -> None:
        self.fill({key: b"" for key in (b"a", b"b", b"ba", b"c", b"d", b"e")})
        self.mckv("del", "s", "--prefix", "b")
        self.mckv("del", "s", "--from", "d", "--to", "e")
        self.assertEqual(self.mckv("scan", "s", "--keys"), b"a\nc\ne\n")


class Stores(CommandTest):
    def test_only_put_and_load_create_a_store(self) -> None:
        for words in (*READERS, ("del", "s", "k"), ("compact", "s"), ("recover", "s"), DESTROY):
            with self.subTest(words[0]):
                self.assertIn("store", self.message(*words, status=UNUSABLE))
                self.assertEqual(os.listdir(), [])

    def test_a_directory_of_other_files_is_left_alone(self) -> None:
        Path("s").mkdir()
        Path("s/notes.txt").write_text("mine")
        writers = (("put", "s", "k", "v"), ("recover", "s", "--into", "new"), DESTROY)
        for words in (*READERS, *writers):
            with self.subTest(words[0]):
                self.assertIn("not an mckv store", self.message(*words, status=UNUSABLE))
                self.assertEqual((os.listdir(), os.listdir("s")), (["s"], ["notes.txt"]))

    def test_readers_need_no_write_permission_and_change_nothing(self) -> None:
        self.fill(numbered_records(10))
        before = fingerprint("s")
        self.run_program("chmod", "-R", "a-w", "s")
        # Without this capability, root too is bound by permissions.
        bound = ("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()
        for words in READERS:
            self.run_program(*bound, MCKV, *words)
        refused = self.run_program(*bound, MCKV, "put", "s", "k", "v", status=UNUSABLE)
        self.assertIn(b"Permission denied", refused.stderr)
        self.assertEqual(fingerprint("s"), before)

    def test_a_slow_reader_keeps_its_instant_and_keeps_no_writer_out(self) -> None:
        records = numbered_records(10_000)
        self.fill(records)
        # It has far more to print than a pipe holds, so it keeps the store open.
        dump = (MCKV, "dump", "s", "--format", "ldb")
        with subprocess.Popen(dump, stdout=subprocess.PIPE) as reader:
            assert reader.stdout
            first = reader.stdout.read(1)
            self.mckv("del", "s", "--from", "")
            self.mckv("compact", "s")
            with holding("s"):
                self.assertIn(b"Pinned", self.mckv("stat", "s"))
            self.fill({key: b"other" * 20 for key in records})
            self.message(*DESTROY, status=UNUSABLE)
            self.assertEqual(from_hex_lines(first + reader.stdout.read()), records)

    def test_readers_work_beside_a_writer_and_writers_can_wait_for_it(self) -> None:
        self.fill(numbered_records(100))
        with holding("s"):
            for words in READERS:
                self.mckv(*words)
            self.assertEqual(self.mckv("get", "s", "held"), b"open\n")
            self.assertIn("already open", self.message("put", "s", "k", "v", status=UNUSABLE))
            self.message("put", "s", "k", "v", "--wait", "0.05", status=UNUSABLE)
            puts = [
                subprocess.Popen((MCKV, "put", "s", f"new{number}", "v", "--wait", "60"))
                for number in range(8)
            ]
        self.assertEqual([put.wait() for put in puts], [0] * 8)
        self.assertEqual(self.mckv("scan", "s", "--prefix", "new", "--count"), b"8\n")
        self.assertIn("seconds", self.message("del", "s", "k", "--wait", "soon"))

    def test_backup_copies_every_record_and_overwrites_nothing(self) -> None:
        records = awkward_records(200)
        self.fill(records)
        self.mckv("backup", "s", "copy")
        self.mckv("put", "s", "later", "v")
        self.message("backup", "s", "copy")
        self.assertEqual(self.contents("copy"), records)

    def test_compact_drops_dead_copies(self) -> None:
        records = numbered_records(2000)
        for _ in range(3):
            self.fill(records)
        self.mckv("compact", "s")
        self.assertEqual(json.loads(self.mckv("check", "s", "--json"))["records"], len(records))
        self.assertEqual(self.contents(), records)

    def test_a_range_is_compacted_and_estimated(self) -> None:
        records = numbered_records(20_000)
        self.fill(records, "--keyspace", "x")
        self.mckv("del", "s", "--keyspace", "x", "--to", "key005")
        self.mckv("compact", "s", "--keyspace", "x", "--to", "key005")
        self.assertLess(json.loads(self.mckv("check", "s", "--json"))["records"], 15_010)
        estimate = ("estimate", "s", "--keyspace", "x", "--prefix", "key01")
        found = json.loads(self.mckv(*estimate, "--json"))
        self.assertAlmostEqual(found["keys"] / 10_000, 1, delta=0.25)
        self.assertAlmostEqual(found["bytes"] / (10_000 * (9 + 88)), 1, delta=0.25)
        self.assertIn(f"About {found['keys']:,} keys", self.mckv(*estimate).decode())

    def test_destroy_deletes_the_store_and_nothing_else(self) -> None:
        self.mckv("put", "s", "k", "v")
        self.mckv("backup", "s", "copy")
        Path("s/notes.txt").write_text("mine")
        self.assertIn("left the other files", self.message(*DESTROY, status=DONE))
        self.mckv("destroy", "copy")
        self.assertEqual((os.listdir(), os.listdir("s")), (["s"], ["notes.txt"]))

    def test_a_full_store_says_how_many_records_went_in(self) -> None:
        rows = b"".join(b"%04d\t%s\n" % (row, b"v" * 50_000) for row in range(1500))
        message = self.message("load", "s", "-", "--max-bytes", "64M", stdin=rows, status=UNUSABLE)
        kept = int(self.mckv("scan", "s", "--count"))
        self.assertGreater(kept, 0)
        self.assertIn(f"Loaded {kept} records before stopping", message)

    def test_output_that_cannot_be_written_is_a_failure(self) -> None:
        self.mckv("put", "s", "k", "v")
        failed = self.run_program("sh", "-c", '"$0" dump s >/dev/full', MCKV, status=UNUSABLE)
        self.assertIn(b"No space left", failed.stderr)


class Damage(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.records = numbered_records(5000)
        self.fill(self.records, "--root-bytes", "64K")

    def spoil(self, key: bytes) -> None:
        """Changes one byte in every stored copy of the key's value."""
        for file in Path("s").iterdir():
            offsets = [found.start() for found in re.finditer(self.records[key], file.read_bytes())]
            with file.open("r+b") as stream:
                for offset in offsets:
                    stream.seek(offset)
                    stream.write(b"?")

    def test_a_sound_store_checks_and_recovers(self) -> None:
        self.assertIn(b"sound", self.mckv("check", "s"))
        report = json.loads(self.mckv("recover", "s", "--json"))
        self.assertEqual((report["found"]["ok"], report["keys"], report["lost"]), (True, 5000, []))

    def test_a_damaged_key_is_never_taken_for_an_absent_one(self) -> None:
        self.spoil(b"key002500")
        self.assertIn("mckv check", self.message("get", "s", "key002500", status=UNUSABLE))
        self.mckv("dump", "s", status=UNUSABLE)

    def test_damage_is_located_and_the_rest_is_salvaged(self) -> None:
        self.spoil(b"key002500")
        before = fingerprint("s")
        fault = json.loads(self.mckv("check", "s", "--json", status=ABSENT_OR_DAMAGED))["faults"][0]
        self.assertIn(fault["file"], before)
        self.assertIn(
            f"{fault['file']}, offset {fault['offset']}".encode(),
            self.mckv("check", "s", status=ABSENT_OR_DAMAGED),
        )
        self.assertIn(b"Nothing was changed", self.mckv("recover", "s", status=ABSENT_OR_DAMAGED))
        report = json.loads(
            self.mckv("recover", "s", "--into", "new", "--json", status=ABSENT_OR_DAMAGED)
        )
        self.assertEqual(fingerprint("s"), before)
        self.assertIn("not empty", self.message("recover", "s", "--into", "new"))

        salvaged = self.contents("new")
        self.assertEqual(report["keys"], len(salvaged))
        self.assertGreater(len(salvaged), 4000)
        self.assertLessEqual(salvaged.items(), self.records.items())
        for key in map(bytes.decode, self.records.keys() - salvaged.keys()):
            self.assertTrue(
                any((lost["begin"] or "") <= key < (lost["end"] or "~") for lost in report["lost"]),
                key,
            )


class Usage(CommandTest):
    def test_bad_usage_names_its_cause_and_creates_nothing(self) -> None:
        for line, cause in (
            ("", "a command is needed"),
            ("fetch s k", '"fetch" is not a command'),
            ("put s k", "VALUE is required"),
            ("help fetch", '"fetch" is not a command'),
            ("put s k v --file -", "not both"),
            ("put s k --file absent", "absent: No such file"),
            ("put s k --file /dev/zero", "the value is longer than"),
            (f"put s k v --keyspace {'n' * 65_536}", "the name of the keyspace is longer"),
            *((f"put s k v --ttl={ttl}", "seconds") for ttl in ("", 0, -1, "1h", "1.", 2**63)),
            ("del s", "KEY is required"),
            ("del s k --prefix k", "not both"),
            ("del s --prefix=", "would erase every key"),
            ("scan s --keys --format csv", "no other --format"),
            ("load s - --value v --whole-record", "not both"),
            ("put s k two words", "words"),
            ("put s -k v", '"-k" is not an option here'),
            (f"put s {'k' * 65_536} v", "limit of 65,535 bytes"),
            (r"put s --escaped a\q v", "a backslash must start"),
            ("put s k v --root-bytes 1K", "64 KiB or more"),
            ("put s k v --max-bytes 99999999999T", "is not a size"),
            ("put s k v --shape heap", "one of tree, list, differential"),
            ("scan s --limit -1", '"-1" is not a whole number'),
            ("dump s --format xml", "one of tsv, csv, jsonl, ldb, mdb"),
            ("load s absent.tsv", "absent.tsv: No such file"),
            ("load s .", "Is a directory"),
            ("load s - --encoding klingon", '"klingon" is unknown'),
            ("load s - --delimiter ab", "one ASCII character"),
        ):
            with self.subTest(line[:40]):
                self.assertIn(cause, self.message(*line.split()))
                self.assertEqual(os.listdir(), [])

    def test_version_has_three_numbers(self) -> None:
        self.assertRegex(self.mckv("--version"), rb"^mckv \d+\.\d+\.\d+\n$")

    def test_every_command_has_examples_and_every_option_is_in_both_manuals(self) -> None:
        page = (REPOSITORY / "tools/mckv/mckv.1.in").read_text().replace("\\-", "-")
        guide = (REPOSITORY / "docs/cli.md").read_text()
        listed = self.mckv("--help").decode().split("Commands:")[1].split("Examples:")[0]
        commands = re.findall(r"^  (\w[\w-]*)", listed, re.MULTILINE)
        self.assertIn("backup", commands)
        self.assertEqual(self.mckv("help"), self.mckv("--help"))
        self.assertEqual(self.mckv("help", "put"), self.mckv("put", "--help"))
        for command in commands:
            usage, examples = self.mckv(command, "--help", status=DONE).decode().split("Examples:")
            self.assertIn(f"mckv {command} ", examples)
            for word in (f"mckv {command}", *re.findall(r"--[a-z-]+", usage)):
                self.assertIn(word, page)
                self.assertIn(word, guide)
