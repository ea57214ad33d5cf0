"""Files as they are published: with comments, notes, uneven rows, wrappers and repeated keys."""

import json
from pathlib import Path

from harness import DONE, FORMATS, MCKV, CommandTest

HASH = ("--comment", "#")
COLUMNS = ("--key", "id", "--value", "tree")
BY_NUMBER = ("--key", "1", "--value", "2")
TREES = {b"1": b"ash", b"2": b"elm"}
TABLE = b"id,tree\n1,ash\n2,elm\n"
OBJECTS = b'[{"id": 1, "tree": "ash"},\n {"id": 2, "tree": "elm"}]'


class Comments(CommandTest):
    def test_lines_that_look_like_comments_load_with_a_note_that_names_the_option(self) -> None:
        for name, data, line in (
            ("a.tsv", b"#no\tname\n1\tash\n#3\toak\n2\telm\n", 1),
            ("a.csv", b"key,value\r\n1,ash\r\n#no,name\r\n#3,oak\r\n2,elm\r\n", 3),
        ):
            with self.subTest(name):
                self.assertRegex(
                    self.remarks(name, data), f"2 lines .*\"#\".* line {line}: .*--comment '#'"
                )
                self.assertEqual(self.loaded(name, data), TREES | {b"#no": b"name", b"#3": b"oak"})
                self.assertEqual(self.loaded(name, data, *HASH), TREES)
                self.assertNotIn("note", self.remarks(name, data, *HASH))

    def test_a_dump_of_keys_that_start_with_the_mark_loads_back(self) -> None:
        records = {b"#": b"", b"# a": b"#b", b"c": b"\n#d"}
        self.fill(records)
        for name in FORMATS:
            self.assertEqual(self.loaded("-", self.mckv("dump", "s", "--format", name)), records)

    def test_every_format_names_the_option_and_obeys_it(self) -> None:
        self.fill(TREES)
        for name in FORMATS:
            lines = self.mckv("dump", "s", "--format", name).splitlines(keepends=True)
            data = b"".join(b'# A note, with, "a quote\n' + line for line in lines) + b"#"
            with self.subTest(name):
                self.assertIn("--comment '#'", self.refusal("a", data))
                self.assertIn("--comment '#'", self.refusal("a", data, "--format", name))
                self.assertEqual(self.loaded("-", data, *HASH), TREES)
                data = data.replace(b"#", b"//")
                self.assertEqual(self.loaded("-", data, "--comment", "//"), TREES)
                self.assertIn("--comment //", self.refusal("a", data, "--format", name))

    def test_a_mark_that_is_quoted_escaped_or_within_a_line_is_data(self) -> None:
        table = b'key,value\n"#a","b\n#c"\nd,#e\n'
        self.assertEqual(self.loaded("-", table, *HASH), {b"#a": b"b\n#c", b"d": b"#e"})
        self.assertNotIn("note", self.remarks("-", table))
        self.assertEqual(self.loaded("-", b"\\x23a\t#b\n", *HASH), {b"#a": b"#b"})

    def test_a_header_may_be_a_comment_unless_a_real_one_follows(self) -> None:
        rows = b"1\tash\n2\telm\n"
        data = b"# Trees\n# id\ttree\n#\n" + rows
        self.assertIn("--comment '#'", self.refusal("a.tsv", data, *COLUMNS))
        self.assertEqual(self.loaded("a.tsv", data, *COLUMNS, *HASH), TREES)
        self.assertEqual(self.loaded("-", b"#tree,id\n" + TABLE, *COLUMNS, *HASH), TREES)

    def test_a_mark_that_would_match_every_line_is_refused(self) -> None:
        self.assertIn("what starts a comment", self.refusal("a", b"a\tb\n", "--comment", ""))


class Notes(CommandTest):
    def test_those_above_a_header_may_be_of_any_length(self) -> None:
        for notes in (
            b"# The id, and the tree.\n" * 40,
            b'Felled in a gale, a 5" bough\n' * 12_000,
            b"x" * 600_000 + b"\n",
        ):
            for name in ("a.csv", "-"):
                self.assertEqual(self.loaded(name, notes + TABLE, *COLUMNS), TREES)

    def test_a_misspelt_column_shows_the_header_below_them(self) -> None:
        message = self.refusal("a.csv", b"# a, b, c\n" * 40 + TABLE, "--key", "no")
        self.assertRegex(message, 'line 41: .*this line has "id", "tree"')

    def test_a_row_deep_in_a_table_does_not_pass_for_the_header(self) -> None:
        data, options = b"n,state\n" + b"0,UT\n" * 40 + b"1,ID\n2,WY\n", ("--key", "id")
        self.assertIn("--skip 41", self.refusal("a.csv", data, *options, "--whole-record"))
        self.assertEqual(
            self.loaded("a.csv", data, *options, "--whole-record", "--skip", "41"), {b"WY": b"2,WY"}
        )


class UnevenRows(CommandTest):
    def test_missing_cells_are_empty(self) -> None:
        data = b"id,girth,tree\n1,9,ash\n3,4\n2,7,elm\n4"
        self.assertEqual(self.loaded("a.csv", data, *COLUMNS), TREES | {b"3": b"", b"4": b""})
        self.assertRegex(self.remarks("a.csv", data, *COLUMNS), "2 rows .*missing.* line 3")
        self.assertRegex(self.remarks("a.csv", data, *COLUMNS), "1 row .*footnote.* line 5")
        headless = self.loaded("-", b"3\t4\n1\t9\tash\n", "--key", "1", "--value", "3")
        self.assertEqual(headless, {b"3": b"", b"1": b"ash"})

    def test_a_wrong_column_or_delimiter_does_not_pass_for_missing_cells(self) -> None:
        self.assertIn("--delimiter", self.refusal("a.csv", b"1:ash\n2:elm\n", *BY_NUMBER))
        self.assertIn("--skip", self.refusal("a.csv", b"Trees\n1,ash\n", *BY_NUMBER))
        self.assertIn("column 3", self.refusal("a.csv", b"1,ash\n", "--key", "1", "--value", "3"))

    def test_ragged_does_not_change_the_delimiter_of_a_table_that_loads(self) -> None:
        options = ("--key", "1", "--whole-record", "--ragged")
        self.assertEqual(self.loaded("-", b"a\nb;c\n", *options), {b"a": b"a", b"b;c": b"b;c"})
        options = ("--key", "1", "--value", "3", "--ragged")
        self.assertEqual(self.loaded("-", b"a;b\nc;d;,,\n", *options), {b"a": b"", b"c": b",,"})

    def test_other_uneven_rows_are_refused_naming_the_line_and_the_option(self) -> None:
        bare = {b"1": b"ash", b"2": b""}
        for name, data, options, line, records in (
            ("a.csv", b"id,tree\n1,ash\n2,elm,sick\n", COLUMNS, 3, TREES),
            ("a.csv", b"1;ash\n2;elm;sick\n", BY_NUMBER, 2, TREES),
            ("a.csv", b"2\n1;ash\n", BY_NUMBER, 1, bare),
            ("a.tsv", b"1\tash\n2\telm\tC:\\sick\n", (), 2, TREES),
            ("a.tsv", b"1\tash\n2\n", (), 2, bare),
            ("a.jsonl", b'{"id": 1, "tree": "ash"}\n{"id": 2}\n', COLUMNS, 2, bare),
            ("a.jsonl", b'{"id": 1, "tree": "ash"}\n{"id": 2, "tree": null}\n', COLUMNS, 2, bare),
        ):
            with self.subTest(data):
                message = self.refusal(name, data, *options)
                self.assertRegex(message, f"(?s)line {line}: .*--ragged")
                self.assertEqual(self.loaded(name, data, *options, "--ragged"), records)
                self.assertIn(f"on line {line}", self.remarks(name, data, *options, "--ragged"))


class Json(CommandTest):
    def test_an_objects_one_array_holds_the_records(self) -> None:
        for form in (b'{"wood": %s}', b'{"id": null, "about": {"a": []},\n"wood": %s, "n": 2}\n'):
            for name in ("a.json", "-"):
                self.assertEqual(self.loaded(name, form % OBJECTS, *COLUMNS), TREES)
        self.assertIn('array "wood"', self.remarks("-", b'{"wood": %s}' % OBJECTS, *COLUMNS))
        self.assertEqual(self.loaded("-", b'{"wood": []}\n', *COLUMNS), {})
        pages = b'{"wood": [{"id": 1, "tree": "ash"}]}\n{"wood": [{"id": 2, "tree": "elm"}]}\n'
        self.assertEqual(self.loaded("-", pages, *COLUMNS), TREES)

    def test_otherwise_the_message_names_the_option(self) -> None:
        for form, field in (
            (b'{"felled": [{"id": 3, "tree": "oak"}], "wood": %s, "tags": [1]}', "wood"),
            (b'{"data": {"n": 2, "wood": %s}}', "data.wood"),
        ):
            data = form % OBJECTS
            self.assertIn("--records", self.refusal("a.json", data, *COLUMNS))
            self.assertEqual(self.loaded("-", data, *COLUMNS, "--records", field), TREES)
            self.assertIn(f'"{field}"', self.refusal("a", data, "--records", field + "s"))
        self.assertIn("not an array", self.refusal("a", b'{"n": 2}', "--records", "n"))
        self.assertIn("not apply", self.refusal("a", TABLE, "--records", "n", "--format", "csv"))

    def test_an_object_that_has_the_fields_is_still_a_record(self) -> None:
        data = b'{"wood": %s, "id": 0, "tree": "all"}' % OBJECTS
        self.assertEqual(self.loaded("-", data, *COLUMNS), {b"0": b"all"})
        self.assertIn("--records", self.remarks("-", data, *COLUMNS))
        for line in (b'{"no": 1, "tags": []}\n', b'{"no": 1, "tags": ["a"]}\n'):
            self.assertIn('no field is named "id"', self.refusal("a", line * 2, *COLUMNS))

    def test_a_fault_within_the_array_gets_its_own_line(self) -> None:
        for fault in (b'{"id": 2}', b'{"id" 2}'):
            data = b'{\n"wood": [\n{"id": 1, "tree": "ash"},\n%s\n]\n}\n' % fault
            self.assertIn("line 4: ", self.refusal("a.json", data, *COLUMNS))

    def test_the_numbers_that_python_writes_are_read_wherever_they_are(self) -> None:
        odd = [float("nan"), float("inf"), -float("inf"), {"NaN": [float("nan")]}]
        lines = (json.dumps({"id": at, "other": odd, "tree": odd[at]}) for at in range(len(odd)))
        self.assertEqual(
            self.loaded("-", "\n".join(lines).encode(), *COLUMNS),
            {b"0": b"NaN", b"1": b"Infinity", b"2": b"-Infinity", b"3": b'{"NaN": [NaN]}'},
        )
        for word in (b"1NaN", b"-NaN", b"NaNs", b"[Infinity1]", b"--Infinity", rb'["\NaN"]'):
            self.assertIn("not valid JSON", self.refusal("a", b'{"key": 1, "value": %s}' % word))


class RepeatedKeys(CommandTest):
    def test_every_format_counts_the_rows_that_were_replaced(self) -> None:
        for data in (
            b"a\t1\nb\t2\na\t3\na\t4\n",
            b"key,value\na,1\na,3\na,4\nb,2\n",
            b'{"key":"b","value":2}' + b'{"key":"a","value":4}' * 3,
            b"0x61 ==> 0x34\n" * 3,
            b"VERSION=3\nHEADER=END\n" + b" 61\n 34\n" * 3 + b"DATA=END\n",
        ):
            for name in ("a", "-"):
                self.assertIn("2 rows replaced because their key repeats", self.remarks(name, data))

    def test_a_key_of_the_store_or_of_another_keyspace_is_no_repeat(self) -> None:
        self.fill({b"a": b"0"})
        first, second = b'{"key":"a","value":1}', b'{"_keyspace":"b","key":"a","value":1}'
        self.assertNotIn("note", self.message("load", "s", "-", stdin=first + second, status=DONE))
        self.assertIn("1 row replaced", self.remarks("a", first + second + first))

    def test_more_keys_than_memory_holds_are_counted_or_loaded_uncounted(self) -> None:
        Path("a.tsv").write_bytes(b"".join(b"%d\t\n" % (n % 530_000) for n in range(530_007)))
        self.assertIn("7 rows replaced", self.message("load", "s", "a.tsv", status=DONE))
        load = self.run_program("env", "TMPDIR=absent", MCKV, "load", "t", "a.tsv")
        self.assertRegex(load.stderr.decode(), "(?s)not counted.*TMPDIR.*Loaded 530007")


class Advice(CommandTest):
    def test_the_options_that_a_message_spells_out_work(self) -> None:
        for name, data, given, records in (
            ("a.tsv", b"a,b\tC:\\x\n", (), {b"a,b": b"C:\\x"}),
            ("a.csv", b'id;id;"x\ny"\n1,5;2;3\n', ("--key", "id"), {b"1,5": b"1,5;2;3"}),
            ("a.csv", b"key,value," + b"x" * 300_000 + b"\na,b\n", (), {b"a": b"b"}),
        ):
            whole = ("--whole-record",) if given else ()
            advice = self.refusal(name, data, *given, *whole).splitlines()[1]
            options = advice[advice.index("--key"):-1].replace("'", "").split()
            self.assertEqual(self.loaded(name, data, *options, *whole), records)

    def test_no_encoding_is_advised_that_a_byte_order_mark_would_overrule(self) -> None:
        message = self.refusal("a.tsv", b"\xef\xbb\xbfa\t\x80\n")
        self.assertIn("byte-order mark", message)
        self.assertNotIn("--encoding", message)
