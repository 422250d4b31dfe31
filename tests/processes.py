"""Scripts in a process of their own, for faults that must be real."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import lib

FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))"


def run_script(script, folder, **environment):
    """Run `script` with all of lib imported, and insist that it ends well."""
    command = [sys.executable, "-c", f"from lib import *\n{script}"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def copy_of_lib(folder):
    """A script that runs in this folder imports the copy, which a test may edit."""
    return shutil.copytree(Path(lib.__file__).parent, folder / "lib", ignore=shutil.ignore_patterns("__pycache__"))


def wait_until(condition):
    """Poll, with a deadline so generous that only a hang can miss it."""
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.05)


def alive(pid):
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
