"""What the tests of the Python module share."""

import os
import re
import tempfile
import unittest
from pathlib import Path

import mckv

REPOSITORY = Path(__file__).resolve().parents[2]


def examples_of(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (REPOSITORY / page).read_text(), re.M | re.S)
    assert blocks, page
    return "".join(blocks)


class StoreTest(unittest.TestCase):
    """Each test starts in an empty directory, with `self.db` open at `s`."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="mckv-test-", dir="/dev/shm")
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(scratch.name)
        self.db = self.enterContext(mckv.open("s"))
