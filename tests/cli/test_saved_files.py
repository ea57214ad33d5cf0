"""Files as people, Windows and spreadsheets save them."""

import gzip

from harness import CommandTest

RECORDS = {b"apple": b"red", "café".encode(): "crème, 🦀".encode()}
CLEAN = {
    "a.tsv": "apple\tred\ncafé\tcrème, 🦀\n",
    "a.csv": 'key,value\napple,red\ncafé,"crème, 🦀"\n',
    "a.jsonl": '{"key":"apple","value":"red"}\n{"key":"café","value":"crème, 🦀"}\n',
}


class SameResult(CommandTest):
    def test_encodings_and_line_ends_make_no_difference(self) -> None:
        for name, text in CLEAN.items():
            for how, data in (
                ("byte-order mark", text.encode("utf-8-sig")),
                ("UTF-16 and CRLF", text.replace("\n", "\r\n").encode("utf-16")),
                ("UTF-16BE with no mark", text.encode("utf-16-be")),
                ("CR and no last line end", text.strip().replace("\n", "\r").encode()),
                ("empty lines", ("\n" + text.replace("\n", "\n\n")).encode()),
            ):
                with self.subTest(name=name, how=how):
                    self.assertEqual(self.loaded("-", data), RECORDS)

    def test_the_layout_of_a_table_makes_no_difference(self) -> None:
        for how, text in (
            ("semicolons", "key;value\napple;red\ncafé;crème, 🦀\n"),
            ("tabs", "key\tvalue\napple\tred\ncafé\tcrème, 🦀\n"),
            ("a sep line", "sep=:\nkey:value\napple:red\ncafé:crème, 🦀\n"),
            ("a title", 'Fruit, "by colour\n,\n' + CLEAN["a.csv"]),
            ("empty rows", CLEAN["a.csv"].replace("red\n", "red\n,\n") + ",\n"),
            ("other case and order", ' VALUE ,Key\nred,apple\n"crème, 🦀",café\n'),
            ("more columns", 'n,key,value,\n1,apple,red,\n2,café,"crème, 🦀",\n'),
            ("a row of units", 'key,value,mass\n,,kg\napple,red,1\ncafé,"crème, 🦀",2\n'),
            ("all quoted", '"key","value"\n"apple","red"\n"",""\n"café","crème, 🦀"\n'),
        ):
            with self.subTest(how):
                self.assertEqual(self.loaded("A.CSV", text.encode()), RECORDS)

    def test_a_column_is_found_in_another_case_beyond_ascii(self) -> None:
        self.assertEqual(
            self.loaded("a.csv", "CLÉ;ЦЕНА\na;1,5\n".encode(), "--key", "clé", "--value", "цена"),
            {b"a": b"1,5"},
        )

    def test_quotes_keep_line_ends_and_spaces(self) -> None:
        self.assertEqual(
            self.loaded("a.csv", b'key,value\n" a ","b\nc"\n d , 5" nail\n'),
            {b" a ": b"b\nc", b"d": b'5" nail'},
        )

    def test_a_spreadsheets_tabs_lose_their_quotes_and_empty_rows(self) -> None:
        for text in ('"apple"\t"red"\n"café"\t"crème, 🦀"\n', "apple\tred\t\n\t\ncafé\tcrème, 🦀\n"):
            self.assertEqual(self.loaded("a.tsv", text.encode()), RECORDS)

    def test_a_json_array_may_be_indented(self) -> None:
        text = (
            '[\n\t{\n\t\t"Key": "apple",\n\t\t"Value": "red"\n\t},\n'
            '\t{"key": "caf\\u00e9", "value": "crème, 🦀"}\n]\n'
        )
        self.assertEqual(self.loaded("-", text.encode()), RECORDS)


class Ambiguous(CommandTest):
    def test_the_message_names_the_flag_that_settles_it(self) -> None:
        by_number = ("--key", "1", "--value", "2")
        for name, data, given, flag, records in (
            ("a.tsv", b"a\t\x80\n", (), "--encoding windows-1252", {b"a": "€".encode()}),
            ("a.tsv", b"a\t\x80\n", (), "--encoding bytes", {b"a": b"\x80"}),
            ("a.tsv", b'a\t"b\nc"\n', (), "--key 1 --value 2", {b"a": b"b\nc"}),
            ("a.tsv", b'a\t"5"" nail"\n', (), "--format tsv", {b"a": b'"5"" nail"'}),
            ("a.tsv", b"Title\na\tb\n", (), "--skip 1", {b"a": b"b"}),
            ("a.jsonl", b'// Title\n{"key":"a","value":"b"}', (), "--skip 1", {b"a": b"b"}),
            ("a.csv", b"a,b\n", (), "--key 1 --value 2", {b"a": b"b"}),
            ("a.csv", b"a;1,5\n", by_number, "--delimiter ;", {b"a": b"1,5"}),
            ("a.csv", b"key,value,value\na,b,c\n", (), "--key 1 --value 2 --skip 1", {b"a": b"b"}),
        ):
            with self.subTest(flag):
                self.assertIn(flag.split()[0], self.refusal(name, data, *given))
                self.assertEqual(self.loaded(name, data, *given, *flag.split()), records)

    def test_a_doubtful_row_is_loaded_with_a_note(self) -> None:
        self.assertIn("pass --skip 2", self.remarks("a.tsv", b"Title\t\nKey\tValue\na\tb\n"))
        self.assertIn("a title, pass --skip 1", self.remarks("a.tsv", b"Title\t\na\tb\n"))
        self.assertNotIn("note", self.remarks("a.tsv", b"a\t\nb\t\nc\td\n"))
        table = b"sku,kg\na,1\n,2\n,3\nTotal,6\n"
        remarks = self.remarks("a.csv", table, "--key", "sku", "--value", "kg")
        self.assertIn("2 rows with no key, the first on line 3", remarks)
        self.assertIn("1 row that may hold totals, on line 5", remarks)
        self.assertIn("may have been cut short", self.remarks("-", b"0x61 ==> 0x62\n"))

    def test_trimmed_cells_are_counted_and_can_be_kept(self) -> None:
        table = b'key, value,other\r\n \r\na ,  b\t, c\r\n "d " , "e,f" , g\r\nh, '
        self.assertRegex(self.remarks("-", table), "3 cells with spaces .* line 3: .*--keep-spaces")
        self.assertEqual(
            self.loaded("-", table, "--keep-spaces"), {b"a ": b"  b\t", b"d ": b"e,f", b"h": b" "}
        )
        self.assertNotIn("note", self.remarks("-", table, "--keep-spaces"))
        headless = ("--key", "1", "--value", "2", "--keep-spaces")
        self.assertEqual(self.loaded("a.csv", b" \n a,b", *headless), {b" a": b"b"})

    def test_backslashes_that_are_unlike_a_dumps_get_a_note(self) -> None:
        keep = "--key 1 --value 2 --delimiter tab"
        for value in (rb"C:\new\table", rb"\\host\temp", rb'{"a":1,"b":"one\ntwo"}'):
            self.assertIn(keep, self.remarks("-", b"k\t" + value))
            self.assertEqual(self.loaded("-", b"k\t" + value, *keep.split()), {b"k": value})
        for value in (rb"C:\\new", rb"Dear all:\nHello", rb'{\n\t"b": "one\\n\\"two"\n}'):
            self.assertNotIn("note", self.remarks("-", b"k\t" + value))

    def test_what_is_not_a_text_file_is_named(self) -> None:
        self.assertIn("zcat", self.refusal("a.tsv.gz", gzip.compress(b"a\tb\n")))
        self.assertIn("save the sheet as CSV", self.refusal("a.xlsx", b"PK\x03\x04rest"))
