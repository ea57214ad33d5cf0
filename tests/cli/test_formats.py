"""What `dump` writes, that `load` reads it back, and how `load` refuses bad records."""

import contextlib
import csv
import io
import json
import resource
import signal
import subprocess
import time
import unicodedata
from pathlib import Path

from harness import BAD_INPUT, FORMATS, MCKV, CommandTest, awkward_records

MDB_HEADER = b"VERSION=3\nformat=bytevalue\nHEADER=END\n"


def is_written(text: bytes, store: Path) -> bool:
    """Whether a store that is open has it in its files."""
    with contextlib.suppress(FileNotFoundError):
        return any(text in file.read_bytes() for file in store.iterdir())
    return False


class RoundTrips(CommandTest):
    def test_every_format_is_recognised_and_gives_back_the_exact_bytes(self) -> None:
        records = awkward_records(3000)
        # These cross the pieces in which input is read and output is written.
        records[b"long text"] = 'é語🦀"\\'.encode() * 30_000
        records[b"long bytes"] = bytes(range(256)) * 1000
        self.fill(records)
        for name in FORMATS:
            with self.subTest(name):
                dump = self.mckv("dump", "s", "--format", name)
                self.assertEqual(self.loaded("-", dump), records)
                self.assertEqual(self.loaded("dump", dump, "--format", name), records)

    def test_a_first_record_cannot_pass_for_something_else(self) -> None:
        for key, value in (
            (b"", b""),
            (b"key", b"value"),
            (b"VERSION=3", b""),
            (b"{", b"a\tb"),
            (b'"a"', b'"b"'),
            (b"\xef\xbb\xbfa", b"0x61 ==> 0x62"),
            (b"\xff" * 65_535, b"the longest key"),
        ):
            with self.store_for_a_moment() as store:
                self.mckv("put", store, key, value)
                for name in ("tsv", "csv", "jsonl"):
                    with self.subTest(key=key[:10], format=name):
                        dump = self.mckv("dump", store, "--format", name)
                        self.assertEqual(self.loaded("-", dump), {key: value})

    def test_an_empty_store_survives_every_format(self) -> None:
        self.fill({})
        for name in FORMATS:
            with self.subTest(name):
                self.assertEqual(self.loaded("-", self.mckv("dump", "s", "--format", name)), {})


class Output(CommandTest):
    def test_plain_text_is_written_as_other_programs_expect(self) -> None:
        rows = [["café", 'a "b", c'], ["lines", "one\ntwo"], ["number", "-1.5"], ["path", "C:\\x"]]
        self.fill({key.encode(): value.encode() for key, value in rows})
        self.assertEqual(
            self.mckv("dump", "s").decode(),
            'café\ta "b", c\nlines\tone\\ntwo\nnumber\t-1.5\npath\tC:\\\\x\n',
        )
        table = io.StringIO(self.mckv("dump", "s", "--format", "csv").decode())
        self.assertEqual(list(csv.reader(table)), [["key", "value"], *rows])
        lines = self.mckv("dump", "s", "--format", "jsonl").splitlines()
        self.assertEqual(
            [json.loads(line) for line in lines],
            [{"key": key, "value": value} for key, value in rows],
        )

    def test_no_dump_holds_a_terminal_escape(self) -> None:
        self.fill(awkward_records(1000))
        for name in FORMATS:
            with self.subTest(name):
                characters = set(self.mckv("dump", "s", "--format", name).decode())
                unseen = {
                    each for each in characters if unicodedata.category(each) in ("Cc", "Cf", "Zl")
                }
                self.assertLessEqual(unseen, {"\t", "\n"})

    def test_no_cell_is_a_formula(self) -> None:
        self.fill(awkward_records(1000))
        for name, delimiter in (("csv", ","), ("tsv", "\t")):
            table = io.StringIO(self.mckv("dump", "s", "--format", name).decode())
            for row in csv.reader(table, delimiter=delimiter):
                self.assertEqual(len(row), 2, row)
                for cell in row:
                    self.assertNotRegex(cell, r"^\s*([=+@]|-[\d.]*[^\d.\s])")

    def test_get_escapes_a_value_only_for_a_terminal(self) -> None:
        self.mckv("put", "s", "k", "\x1b[2J")
        self.assertEqual(self.mckv("get", "s", "k"), b"\x1b[2J\n")
        self.assertEqual(self.on_terminal("get", "s", "k"), b"\\x1b[2J\n")

    def test_messages_hold_no_terminal_escape(self) -> None:
        self.assertNotIn("\x1b", self.refusal("\x1b[2J.tsv", b"\x1b[2J\n"))


class Picking(CommandTest):
    def test_columns_are_picked_by_name_or_number_and_a_later_row_wins(self) -> None:
        table = b"name,price,sku\nnail,1,A\nbolt,2,B\nnail,3,A\n"
        prices = {b"A": b"3", b"B": b"2"}
        self.assertEqual(self.loaded("a.csv", table, "--key", "sku", "--value", "price"), prices)
        self.assertEqual(
            self.loaded("-", table, "--key", "3", "--value", "2", "--skip", "1"), prices
        )

    def test_json_fields_keep_their_spelling(self) -> None:
        lines = (
            b'{"id": 7, "doc": {"id": [1.50, null]}}\n'
            b'{"doc": 12345678901234567890123, "ID": true}\n'
            b'{"id": -0, "doc": -1e3}\n'
            b'{"id": "\\ud83e\\udd80", "other": null, "doc": "a\\u0000"}\n'
        )
        self.assertEqual(
            self.loaded("-", lines, "--key", "id", "--value", "doc"),
            {
                b"7": b'{"id": [1.50, null]}',
                b"true": b"12345678901234567890123",
                b"-0": b"-1e3",
                "🦀".encode(): b"a\0",
            },
        )

    def test_a_whole_object_or_row_goes_under_its_key(self) -> None:
        objects = (b'{"n": [1, "}"], "id": "a"}', b'{"id":\n\t7 }')
        self.assertEqual(
            self.loaded("-", b"[%s,\r\n%s]" % objects, "--key", "id", "--whole-record"),
            {b"a": objects[0], b"7": objects[1]},
        )
        rows = (b' 1 ,a,"x\r\n""y"""', b'"\n",b,')
        table = b"n,id,text\r\n%s\r\n \r\n,,\r\n%s" % rows
        for key in (("--key", "id"), ("--key", "2", "--skip", "1")):
            self.assertEqual(
                self.loaded("a.csv", table, *key, "--whole-record"), {b"a": rows[0], b"b": rows[1]}
            )

    def test_json_strings_are_read_as_python_writes_them(self) -> None:
        text = "".join(map(chr, (*range(0x900), 0xD7FF, 0xE000, 0xFFFF, 0x10000, 0x10FFFF))) * 20
        line = json.dumps({"key": "k", "other": [text], "value": text}).replace("/", "\\/")
        self.assertEqual(self.loaded("-", line.encode()), {b"k": text.encode()})

    def test_another_programs_backslashes_and_apostrophes_are_plain_text(self) -> None:
        self.assertEqual(
            self.loaded("a.tsv", b"C:\\new\t'=1\n", "--key", "1", "--value", "2"),
            {b"C:\\new": b"'=1"},
        )


class BadRecords(CommandTest):
    def test_a_bad_record_gets_its_file_line_and_cause_before_any_write(self) -> None:
        good_json = b'{"key": "a", "value": "b"}\n'
        for name, data, line, cause in (
            ("a.tsv", b"a\tb\nc\n", 2, "no tab"),
            ("a.tsv", b"a\tb\r\n\r\nc\td\te\r\n", 3, "more than two fields"),
            ("a.tsv", b"a\tb\nc\t\\q\n", 2, "a backslash must start"),
            ("a.tsv", b"a\tb\n" * 50_000 + b"k" * 65_536 + b"\tv\n", 50_001, "65,535 bytes"),
            ("a.csv", b'key,value\na,"b\nc"\nd,e,f\n', 4, "the row has 3 cells"),
            ("a.csv", b"key,value\na,b,c\n", 2, "needs quotes"),
            ("a.csv", b'key,value\na,"b\nc,d\n', 2, "never closed"),
            ("a.csv", b'key,value\na,"b"c\n', 2, "follows a closing quote"),
            ("a.csv", b"sku,price\nA,1\n", 1, '"sku", "price"'),
            ("a.jsonl", good_json + b'{"key": "a", "value": }\n', 2, "not valid JSON"),
            ("a.jsonl", good_json + b'{"key": "a"}\n', 2, 'no field is named "value"'),
            ("a.jsonl", good_json + b'{"key": null, "value": ""}', 2, "the key is null"),
            ("a.jsonl", b'{"key_hex": "zz", "value": ""}', 1, "hex digits"),
            ("a.json", b"[" + good_json, 2, "cut short"),
            ("a", b"0x61 ==> 0x62\n0x6 ==> 0x62\n", 2, "odd number of hex digits"),
            ("a", b"0x61 ==> 0x62\nKeys in range: 2\n", 2, "counts 2 keys but holds 1"),
            ("a", b"0x61 ==> 0x3132", 1, "cut short"),
            ("a", b"apple ==> red\n", 1, "ldb dump --hex"),
            ("a", MDB_HEADER + b" 61\n 6z\nDATA=END\n", 5, "not hex"),
            ("a", MDB_HEADER + b" 61\n 62\n", 6, "cut short"),
        ):
            with self.subTest(cause):
                message = self.refusal(name, data)
                self.assertIn(f"{name}: line {line}: ", message)
                self.assertIn(cause, message)

    def test_malformed_json_is_refused_wherever_it_is(self) -> None:
        strings = (rb'"\q"', rb'"\u12"', rb'"\ud800"', rb'"\udc00\ud800"', b'"\t"', b'"\xff"', b'"')
        others = (b"01", b"tru", b"1\0", b"1 2", b"[1}", b"[[1]", b'{"a" 1}', b"1,", b"'a'")
        for value in strings + others:
            for form in (b"%s", b"[%s]"):
                with self.subTest(form % value):
                    line = b'{"key": "k", "value": "v", "other": %s}\n' % (form % value)
                    message = self.refusal("a.jsonl", line, "--encoding", "bytes")
                    self.assertIn("not valid JSON", message)

    def test_a_slow_pipe_is_written_as_it_comes_and_an_interrupt_gives_the_count(self) -> None:
        for number, start in enumerate(
            (
                b"a\tall of it\nb\tha",
                b"key,value\na,all of it\nb,ha",
                b"0x61 ==> 0x%s\n0x62 ==> 0x68" % b"all of it".hex().encode(),
                b'{"key": "a", "value": "all of it"}\n{"key": "b", "value": "ha',
            )
        ):
            store = Path(str(number))
            with subprocess.Popen(
                (MCKV, "load", store, "-"),
                bufsize=0,
                stdin=subprocess.PIPE,
                stderr=subprocess.PIPE,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            ) as load:
                assert load.stdin
                load.stdin.write(start)
                give_up = time.monotonic() + 60
                while not is_written(b"all of it", store):
                    self.assertIsNone(load.poll())
                    self.assertLess(time.monotonic(), give_up, "the record is held back")
                    time.sleep(0.01)
                for _ in range(2):  # As `timeout` does.
                    load.send_signal(signal.SIGINT)
                self.assertIn(b"Loaded 1 record before stopping", load.communicate()[1])
            self.assertEqual(load.returncode, -signal.SIGINT)
            self.assertEqual(self.contents(str(store)), {b"a": b"all of it"})

    def test_a_pipe_keeps_and_counts_the_records_before_a_bad_one(self) -> None:
        message = self.message("load", "s", "-", stdin=b"a\t1\nb\t2\nbad\nc\t3\n")
        self.assertIn("standard input: line 3", message)
        self.assertIn("Loaded 2 records before stopping", message)
        self.assertEqual(self.contents(), {b"a": b"1", b"b": b"2"})

    def test_endless_input_is_refused_at_the_limit(self) -> None:
        for name, start, limit in (
            ("tsv", b"", "key"),
            ("csv", b'key,value\n"', "key"),
            ("jsonl", b'{"key":"', "key"),
            ("ldb", b"0x", "key"),
            ("mdb", MDB_HEADER + b" ", "key"),
            ("tsv", b"k\t", "value"),
            ("jsonl", b'{"key":"k","value":"', "value"),
        ):
            with self.subTest(format=name, limit=limit), subprocess.Popen(
                (MCKV, "load", "s", "-", "--format", name),
                bufsize=0,
                stdin=subprocess.PIPE,
                stderr=subprocess.PIPE,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20)),
            ) as load:
                assert load.stdin
                with contextlib.suppress(BrokenPipeError):
                    load.stdin.write(start)
                    for _ in range(258 if limit == "value" else 2):
                        load.stdin.write(b"6" * 2**20)
                    self.fail("it read on far past the limit")
                self.assertIn(f"the {limit} is longer than", load.communicate()[1].decode())
                self.assertEqual(load.returncode, BAD_INPUT)
                self.assertFalse(Path("s").exists())
