"""Random patterns on three lasers: the HME must settle on each design, unless that was refused or came with a warning.

    python tests/benchmarks/survey_designs.py [COUNT [FIRST]]

Each laser gets COUNT patterns (20) of 2 to 6 pulses, with forces of both orders. The exit status is 1 for a fault.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

import lib
from lib import Laser, Train
from lib.design.result import distance

LASERS = {
    "paper": Laser(),
    "narrow": Laser(gamma=9, k=0.08, alpha_g=1.0, alpha_q=0.2, pump=0.96, Gamma=0.11, q0=0.3, s=14),
    "chirped": Laser(gamma=4, alpha_g=0.8, alpha_q=0.4, pump=0.96, Gamma=0.13, s=15, beta=-0.01, kerr=0.05),
}


def examine(laser, order, seed):
    """The gaps are 7 to 12 recovery times of the gain. Each pulse starts a quarter of a width and of a radian off."""
    forces, random = lib.compute_forces(lib.find_pulse(LASERS[laser]), order=order), np.random.default_rng(seed)
    pulse, N = forces.pulse, 2 + seed % 5
    gaps = random.uniform(7, 12, N) / pulse.laser.Gamma
    wanted, began = Train(np.cumsum(gaps), random.uniform(0, 2 * np.pi, N), gaps.sum()), time.process_time()
    closest = np.diff(np.sort(gaps)).min() / pulse.fwhm
    try:
        with warnings.catch_warnings(record=True) as caught:
            design = lib.design_feedback(forces, wanted)
    except lib.ConvergenceError:
        return {"ending": "refused", "error": np.nan, "closest": closest, "seconds": time.process_time() - began}
    seconds, (z, phi) = time.process_time() - began, random.choice([-0.25, 0.25], (2, N))
    start = Train(wanted.positions + pulse.fwhm * z, wanted.phases + phi, wanted.tau)
    with warnings.catch_warnings(action="ignore"):
        end = lib.simulate_hme(pulse, start, design.feedback, min(12 / -design.eigenvalues[0].real, 1e7), samples=2)
    error = distance(wanted, end.final, 1.0)  # in units of z, and in radians
    assert caught or error < 0.1, f"The HME ends {error:.2g} from {design}"
    ending = f"warned, {'reached' if error < 0.1 else 'missed'}" if caught else "reached"
    return {"ending": ending, "error": np.nan if caught else error, "closest": closest, "seconds": seconds}


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *("20", "0")[len(sys.argv) - 1 :]])
    with warnings.catch_warnings(action="ignore"):
        data = lib.sweep(examine, {"laser": [*LASERS], "order": [1, 2], "seed": range(first, first + count)})
    for laser in LASERS:
        for order in 1, 2:
            part = data.sel(laser=laser, order=order)
            print(f"{laser}, order {order}: {dict(Counter(map(str, part.ending.values)))}", end="; ")
            print(f"without a warning off by {part.error.max():.2g} at most")
    distinct = data.ending.values[data.closest.values > 4]
    print(f"where all gaps differ by over four widths: {dict(Counter(map(str, distinct)))}")
    print(*data.message.values[data.message != ""], sep="\n")
    print(f"seconds for a design: median {data.seconds.median():.1f}, longest {data.seconds.max():.1f}")
    sys.exit(bool((data.status != "ok").any()))
