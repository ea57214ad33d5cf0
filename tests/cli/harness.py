"""Runs the command that $MCKV names, in a scratch directory."""

import contextlib
import errno
import os
import pty
import random
import shutil
import subprocess
import tempfile
import tty
import unittest
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Union

Records = dict[bytes, bytes]
Word = Union[str, bytes]
Finished = subprocess.CompletedProcess[bytes]

MCKV = os.environ["MCKV"]
REPOSITORY = Path(__file__).resolve().parents[2]
FORMATS = ("tsv", "csv", "jsonl", "ldb", "mdb")
DONE, ABSENT_OR_DAMAGED, BAD_INPUT, UNUSABLE = range(4)

# Pieces that mean something to a format, a terminal or a spreadsheet.
AWKWARD = (
    *(bytes([byte]) for byte in b"\0\t\n\r\x1a\x1b\x7f\x9b\xff \"'\\,;|=+-@{}[]a1"),
    *(text.encode() for text in ("é", "語", "🦀", "\ufeff", "\u009b", "\u202e", "\u2028")),
    *(b"\\n", b"\\x41", b'""', b"\r\n", b"\xc3", b"\xed\xa0\x80", b" ==> ", b"DATA=END", b"key"),
)


def awkward_records(count: int) -> Records:
    """The same records each time. No key is empty, so every format can hold them."""
    chance = random.Random(1)

    def text(least: int) -> bytes:
        return b"".join(chance.choices(AWKWARD, k=chance.randint(least, 4)))

    records = {text(1): text(0) for _ in range(count)}
    records.update({piece: piece for piece in AWKWARD})
    records[bytes(range(256))] = bytes(reversed(range(256)))
    return records


def numbered_records(count: int) -> Records:
    return {b"key%06d" % number: b"value%06d" % number * 8 for number in range(count)}


def as_hex_lines(records: Records) -> bytes:
    """The ldb format, in which no byte is special."""
    lines = (f"0x{key.hex()} ==> 0x{value.hex()}\n" for key, value in records.items())
    return "".join(lines).encode()


def from_hex_lines(text: bytes) -> Records:
    pairs = (line.split(" ==> ") for line in text.decode().splitlines() if line.startswith("0x"))
    return {bytes.fromhex(key[2:]): bytes.fromhex(value[2:]) for key, value in pairs}


@contextlib.contextmanager
def holding(store: str) -> Iterator[None]:
    """Meanwhile an application has the store open, and has put the key `held`."""
    command = (Path(MCKV).with_name("mckv-demo-writer"), store)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdin and writer.stdout
        writer.stdin.write(b"held\topen\n")
        writer.stdin.flush()
        writer.stdout.readline()
        yield


class CommandTest(unittest.TestCase):
    """Each test starts in an empty directory, where its store is called `s`."""

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory(prefix="mckv-test-", dir="/dev/shm")
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(scratch.name)

    def run_program(self, *words: Word, stdin: bytes = b"", status: int = DONE) -> Finished:
        finished = subprocess.run(words, input=stdin, capture_output=True, check=False)
        self.assertEqual(finished.returncode, status, (words, finished.stderr))
        return finished

    def tool(self, package: str, name: str, *words: Word, stdin: bytes = b"") -> bytes:
        """The output of another project's program."""
        self.assertTrue(shutil.which(name), f"{name} is missing; install the package {package}")
        return self.run_program(name, *words, stdin=stdin).stdout

    def mckv(self, *words: Word, stdin: bytes = b"", status: int = DONE) -> bytes:
        return self.run_program(MCKV, *words, stdin=stdin, status=status).stdout

    def message(self, *words: Word, stdin: bytes = b"", status: int = BAD_INPUT) -> str:
        """What a command that prints no data says on standard error."""
        finished = self.run_program(MCKV, *words, stdin=stdin, status=status)
        self.assertEqual(finished.stdout, b"")
        return finished.stderr.decode()

    def on_terminal(self, *words: Word) -> bytes:
        """All that a command shows when both of its outputs are a terminal."""
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        environment = {**os.environ, "TERM": "xterm"}
        shown = b""
        with subprocess.Popen((MCKV, *words), stdout=theirs, stderr=theirs, env=environment) as run:
            os.close(theirs)
            try:
                while piece := os.read(ours, 65536):
                    shown += piece
            except OSError as error:
                self.assertEqual(error.errno, errno.EIO)  # How a terminal says that it is closed.
        os.close(ours)
        self.assertEqual(run.returncode, DONE, shown)
        return shown

    def fill(self, records: Records, *options: str) -> None:
        self.mckv("load", "s", "-", "--format", "ldb", *options, stdin=as_hex_lines(records))

    def contents(self, store: str = "s") -> Records:
        return from_hex_lines(self.mckv("dump", store, "--format", "ldb"))

    def loaded(self, name: str, data: bytes, *options: str) -> Records:
        """What a new store holds after loading `data` from a file, or from a pipe for `-`."""
        with self.store_for_a_moment() as store:
            self.mckv("load", store, name, *options, stdin=self.offer(name, data))
            return self.contents(store)

    def refusal(self, name: str, data: bytes, *options: str) -> str:
        """Why `load` refuses `data`, having created no store."""
        message = self.message("load", "new", name, *options, stdin=self.offer(name, data))
        self.assertFalse(Path("new").exists())
        return message

    def remarks(self, name: str, data: bytes, *options: str) -> str:
        """What `load` says as it accepts `data`."""
        with self.store_for_a_moment() as store:
            stdin = self.offer(name, data)
            return self.message("load", store, name, *options, stdin=stdin, status=DONE)

    @staticmethod
    def offer(name: str, data: bytes) -> bytes:
        """Saves `data` under `name`, or for `-` gives it back as the standard input."""
        if name == "-":
            return data
        Path(name).write_bytes(data)
        return b""

    @staticmethod
    @contextlib.contextmanager
    def store_for_a_moment() -> Iterator[str]:
        with tempfile.TemporaryDirectory(dir=".") as parent:
            yield f"{parent}/s"


class TargetTest(CommandTest):
    """For commands that fill a directory."""

    @contextlib.contextmanager
    def given_directory(self, name: str) -> Iterator[Callable[..., Finished]]:
        """Runs the command for a user who may write in parent/target, but not in parent.

        `name` is that path, or `.` to run it there. The directory must stay the same one.
        """
        # Without its capabilities root obeys permissions, and can still reach the build.
        drop = ("setpriv", "--bounding-set=-all", "--inh-caps=-all") if os.geteuid() == 0 else ()
        start = ("env", "-C", "parent/target" if name == "." else ".", *drop)
        os.makedirs("parent/target")
        os.chmod("parent", 0o555)
        held = os.open("parent/target", os.O_RDONLY)
        try:
            self.run_program(*drop, "mkdir", "parent/other", status=1)
            yield lambda *words: self.run_program(*start, MCKV, *words)
            self.assertTrue(os.path.samestat(os.fstat(held), os.stat("parent/target")))
        finally:
            os.close(held)
            os.chmod("parent", 0o755)
            shutil.rmtree("parent")

    def on_a_disk(self, size: str, script: str, *words: Word, status: int = DONE) -> Finished:
        """Runs a script, with $0 as the command, that alone sees a file system at `disk`."""
        os.makedirs("disk", exist_ok=True)
        alone = ("unshare", "--map-root-user", "--mount", "sh", "-c")
        mount = f"mount -t tmpfs -o size={size} tmpfs disk"
        if subprocess.run((*alone, mount), capture_output=True, check=False).returncode != 0:
            self.skipTest("this user may not mount a file system")
        return self.run_program(*alone, f"{mount} && {script}", MCKV, *words, status=status)
