"""What a user waits for: long cavities and slow gains, a refusal, a long scan, and the first minute."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LONG = "Laser(11.78, 0.1116, 1.5, 0.5, 0.9, 0.01, 0.3011, 30)"
SLOW = "Laser(gamma=40, k=0.1116, pump=0.75, Gamma={}, q0=0.3, s=30)"
SCAN = "bifurcation_diagram(forces, Feedback(1e-4, 0.785), 'tau_f', ({}, 751), 1500)"
MEASURE = """
import resource, time
from contextlib import suppress
from lib import *
forces = compute_forces(find_pulse(Laser()))
bifurcation_diagram(forces, Feedback(1e-4, 0.785), "tau_f", (85, 86))
{setup}
times = []
for _ in range(3):
    began = time.perf_counter()
    {task}
    times.append(time.perf_counter() - began)
print(min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def measure(task, setup=""):
    """The seconds of a task after compilation, and the megabytes of its whole process."""
    output = subprocess.check_output([sys.executable, "-c", MEASURE.format(task=task, setup=setup)], text=True)
    return tuple(map(float, output.split()))


def seconds(*command, **environment):
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - began


def cost_of_a_laser():
    lasers = {
        "the paper's laser": "Laser()",
        "long cavity": LONG,
        "slow gain, Gamma 0.004": SLOW.format(0.004),
        "slower gain, Gamma 0.0004": SLOW.format(0.0004),
    }
    measure("pass")  # compile
    costs = {name: measure(f"compute_forces(find_pulse({laser})).table") for name, laser in lasers.items()}
    for name, (taken, megabytes) in costs.items():
        print(f"pulse and forces, {name:26}{taken:6.2f} s {megabytes:5.0f} MB")
    *_, (slow, _), (slower, _) = costs.values()
    print(f"a gain ten times slower costs {slower / slow:.1f} times as much")
    refusal = measure(f"with suppress(MemoryError): find_pulse({SLOW.format(1e-8)}); raise SystemExit('not refused')")
    print(f"a refusal for size takes {refusal[0]:.2g} s")
    whole, near = (measure(SCAN.format(low), f"forces = compute_forces(find_pulse({LONG}))")[0] for low in (217, 743))
    print(f"long cavity, tau_f from 217 to 751: {whole:.2f} s; its last 8 units alone: {near:.2f} s")


def first_minute():
    example = re.search(r"```python\n(.*?)```", (Path(__file__).parents[2] / "README.md").read_text(), re.DOTALL)[1]
    imports = "import numpy, scipy.fft, scipy.interpolate, scipy.optimize, scipy.sparse.linalg, numba"
    with tempfile.TemporaryDirectory() as cache:
        scripts = imports, imports, example, imports
        times = [seconds(sys.executable, "-c", script, NUMBA_CACHE_DIR=cache) for script in scripts]
    with tempfile.TemporaryDirectory() as cache:
        compiling = seconds(Path(sys.executable).with_name("pulses"), "compile", NUMBA_CACHE_DIR=cache)
        second = seconds(sys.executable, "-c", example, NUMBA_CACHE_DIR=cache)
    first, baseline = times[2], statistics.median(times[1::2])
    print(f"the README's example: {first:.1f} s at first, {second:.1f} s after {compiling:.0f} s of pulses compile")
    print(f"  that is {first / baseline:.0f} and {second / baseline:.1f} times the import of NumPy, SciPy and numba")
    print(f"pulses --version: {seconds(Path(sys.executable).with_name('pulses'), '--version'):.2f} s")


if __name__ == "__main__":
    cost_of_a_laser()
    first_minute()
