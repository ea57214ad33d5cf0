"""The command under the limits that a shell or a service manager sets."""

import resource
import shutil
import subprocess

from harness import DONE, MCKV, UNUSABLE, CommandTest


class Limits(CommandTest):
    def test_a_load_that_is_short_of_memory_ends_and_says_so(self):
        rows = b"".join(b"key%d\tvalue\n" % number for number in range(60_000))
        statuses = set()
        for limit in range(30 << 20, 130 << 20, 2 << 20):
            shutil.rmtree("s", ignore_errors=True)
            load = subprocess.run(
                (MCKV, "load", "s", "-"),
                input=rows,
                capture_output=True,
                timeout=60,
                check=False,
                preexec_fn=lambda size=limit: resource.setrlimit(resource.RLIMIT_AS, (size, size)),
            )
            statuses.add(load.returncode)
            if load.returncode != DONE:
                self.assertIn(b"memory", load.stderr, limit)
        self.assertEqual(statuses, {DONE, UNUSABLE})
