"""What the tests' scripts do to themselves. All but `become_a_service` need the stepper."""

import contextlib
import ctypes
import errno
import itertools
import os
import shutil
import signal
import subprocess
import traceback

HOOK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p)
NOBODY = 65534


def become_a_service():
    """From now on the process owns `s`, and may not write to the directory above it."""
    os.chmod(".", 0o555)
    if os.geteuid() == 0:
        subprocess.run(("chown", "-R", f"{NOBODY}:{NOBODY}", "s"), check=True)
        os.setgid(NOBODY)
        os.setuid(NOBODY)
    assert not os.access(".", os.W_OK)


@contextlib.contextmanager
def before_each_step(action):
    """`action(call, path)` may return an errno, with which the call then fails."""
    hook = HOOK(lambda call, path: action(call.decode(), path.decode()) or 0)
    ctypes.CDLL(None).before_each_step(hook)
    try:
        yield
    finally:
        ctypes.CDLL(None).before_each_step(None)


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fail():
    return errno.EIO


def _suffers(mishap, step, work, directory):
    """Whether `work` had that many steps. Those among the links change nothing that lasts."""
    if child := os.fork():
        ending = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert ending in (0, 1, -signal.SIGKILL), ending
        return ending != 0
    steps = itertools.count()

    def strike(call, path):
        changes = call != "flock" and os.path.lexists(path) != (call == "mkdir")
        counts = changes and "/links" not in path
        return mishap() if counts and next(steps) == step else 0

    try:
        with before_each_step(strike):
            work(directory)
    except Exception as error:
        if os.strerror(errno.EIO) not in str(error):
            traceback.print_exc()
            os._exit(2)
    os._exit(next(steps) > step)


def at_each_step(mishap, work):
    """Runs `work` on copies of `s`, each with the mishap one step later, and yields their names."""
    for step in itertools.count():
        directory = f"{mishap.__name__}-{step}"
        subprocess.run(("cp", "-a", "s", directory), check=True, env={"PATH": os.defpath})
        if not _suffers(mishap, step, work, directory):
            assert step > 2, "the stepper saw too few steps"
            shutil.rmtree(directory, ignore_errors=True)
            return
        yield directory
