"""Runs LevelDB's programs, on LevelDB itself or on the adapter."""

import os
import subprocess
import textwrap
from pathlib import Path

from harness import CommandTest, numbered_records

ADAPTER = os.environ["MCKV_ADAPTER"]
MEDDLED = f"{os.environ['MCKV_MEDDLER']} {ADAPTER}"
STEPPED = f"{os.environ['MCKV_STEPPER']} {ADAPTER}"
REAL = ""
# Debian's plyvel is installed for Debian's Python.
PYTHON = "/usr/bin/python3"
# Imports take most of a script's time, so it gets only those that it names.
PRELUDES = {
    "": "import os, plyvel, sys",
    "check.": "import unittest; check = unittest.TestCase()",
    "mishaps.": f"sys.path.append({str(Path(__file__).resolve().parent)!r}); import mishaps",
}


def python_running(script):
    lines = [line for name, line in PRELUDES.items() if name in script]
    return PYTHON, "-Bc", "\n".join((*lines, textwrap.dedent(script)))


def files_in(directory):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


class ProgramTest(CommandTest):
    def under(self, preload, *words, status=0):
        return self.run_program("env", f"LD_PRELOAD={preload}", *words, status=status)

    def plyvel(self, script, preload=ADAPTER, status=0):
        """The script has `mishaps`, and `check` with the assertions of a test case."""
        return self.under(preload, *python_running(script), status=status).stdout.decode()

    def make_damaged_store(self):
        """The store `s` has 20,000 numbered records, and a bad value under key010000."""
        self.fill(numbered_records(20_000))
        self.mckv("compact", "s")
        pool = Path("s/pool-0000.mckv")
        pool.write_bytes(pool.read_bytes().replace(b"value010000", b"VALUE010000"))

    def on_a_mount(self, size, script):
        """The script finds a copy of `s` in `m`, which is a file system of that size."""
        Path("m").mkdir()
        unshare = ("unshare", "-m" if os.geteuid() == 0 else "-rm")
        mount = f"mount -t tmpfs -o size={size} none m"
        if subprocess.run((*unshare, *mount.split()), capture_output=True).returncode != 0:
            self.skipTest("this user cannot mount a file system")
        self.run_program(*unshare, "sh", "-ec", f'{mount}; cp -a s/. m; exec "$@"', "sh", "env",
                         f"LD_PRELOAD={ADAPTER}", *python_running(script))

    def holding_open(self, name, preload):
        """A context in which another program has the database open."""
        script = f"import plyvel, sys; db = plyvel.DB({name!r}); print(); sys.stdin.read()"
        holder = subprocess.Popen(("env", f"LD_PRELOAD={preload}", PYTHON, "-u", "-c", script),
                                  stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.assertEqual(holder.stdout.readline(), b"\n")
        return holder
