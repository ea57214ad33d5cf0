"""Runs LevelDB's programs, on LevelDB itself or on the adapter."""

import os
import subprocess
import textwrap
from pathlib import Path

from harness import CommandTest, numbered_records

ADAPTER = os.environ["MCKV_ADAPTER"]
MEDDLED = f"{os.environ['MCKV_MEDDLER']} {ADAPTER}"
REAL = ""
# Debian's plyvel is installed for Debian's Python.
PYTHON = "/usr/bin/python3"
PRELUDE = "import os, plyvel, unittest\ncheck = unittest.TestCase()\n"


def files_in(directory):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


class ProgramTest(CommandTest):
    def under(self, preload, *words, status=0):
        return self.run_program("env", f"LD_PRELOAD={preload}", *words, status=status)

    def plyvel(self, script, preload=ADAPTER, status=0):
        """The script has `check`, with the assertions of a test case."""
        program = PRELUDE + textwrap.dedent(script)
        return self.under(preload, PYTHON, "-c", program, status=status).stdout.decode()

    def make_damaged_store(self):
        """The store `s` has 20,000 numbered records, and a bad value under key010000."""
        self.fill(numbered_records(20_000))
        self.mckv("compact", "s")
        pool = Path("s/pool-0000.mckv")
        pool.write_bytes(pool.read_bytes().replace(b"value010000", b"VALUE010000"))

    def holding_open(self, name, preload):
        """A context in which another program has the database open."""
        script = f"import plyvel, sys; db = plyvel.DB({name!r}); print(); sys.stdin.read()"
        holder = subprocess.Popen(("env", f"LD_PRELOAD={preload}", PYTHON, "-u", "-c", script),
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.assertEqual(holder.stdout.readline(), b"\n")
        return holder
