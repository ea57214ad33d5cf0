"""The package's types and docstrings, as its users' tools see them."""

import inspect
import subprocess
import sys
from pathlib import Path

import mckv
from stores import StoreTest, examples_of


class Types(StoreTest):
    def test_mypy_accepts_the_manual_and_catches_a_wrong_type(self):
        Path("manual.py").write_text(examples_of("docs/python.md"))
        Path("wrong.py").write_text("import mckv\nmckv.open('s')[b'k'] = 1\n")
        run = subprocess.run((sys.executable, "-m", "mypy", "--strict", "manual.py", "wrong.py"),
                             capture_output=True, text=True, check=False)
        errors = [line.split(":")[:2] for line in run.stdout.splitlines() if ": error" in line]
        self.assertEqual(errors, [["wrong.py", "2"]], run.stdout + run.stderr)

    def test_the_stub_names_what_the_native_module_has(self):
        stub = {"__name__": "mckv.stub", "__package__": "mckv"}
        text = Path(mckv.__file__).with_name("_native.pyi").read_text()
        exec("from __future__ import annotations\n" + text, stub)
        self.assertLessEqual({name for name in vars(mckv._native) if name[0] != "_"},
                             {*stub, *stub["__annotations__"]})
        for name, native in inspect.getmembers(mckv._native, inspect.isclass):
            if name != "Yield":
                self.assertEqual(self.methods_of(stub[name]), self.methods_of(native), name)

    @staticmethod
    def methods_of(kind):
        return {name for name, member in vars(kind).items() if callable(member)} - {"__init__"}

    def test_everything_public_has_a_docstring(self):
        for name in set(mckv.__all__) - {"__version__"}:
            public = getattr(mckv, name)
            self.assertTrue(public.__doc__, name)
            for member_name, member in inspect.getmembers(public, inspect.isroutine):
                self.assertTrue(member_name[0] == "_" or inspect.getdoc(member), member_name)
