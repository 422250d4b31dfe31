"""The position and the phase of a pulse, read off a field between grid points too."""

import numpy as np

from ..compiled import kernel

REACH = 7.7  # a pulse's centroid is taken within this many widths of it (12 for the paper's laser)


def locate(E: np.ndarray, tau: float, near: np.ndarray, reach: np.ndarray) -> tuple:
    """Return the centroid, the phase there, and the energy of the pulse close to each of `near`.

    Each is taken within its `reach`. The centroids stay on the same turn of the ring as `near`.
    """
    positions, phases, energies = found = np.empty((3, near.size))
    _locate(np.ascontiguousarray(E), float(tau), np.array(near), reach, found)
    return positions, phases, energies


@kernel
def _locate(E: np.ndarray, tau: float, near: np.ndarray, reach: np.ndarray, found: np.ndarray) -> None:
    n, dz = E.size, tau / E.size
    for m in range(near.size):
        x, r, total = near[m] / dz, reach[m] / dz, 0.0
        for _ in range(20):  # the window follows its own centroid
            total, moment = 1e-300, 0.0
            for j in range(int(np.floor(x - r)), int(np.ceil(x + r)) + 1):
                inside = min(1.0, max(0.0, r + 0.5 - abs(j - x)))  # the cells at the edge count in part
                I = inside * (E[j % n].real ** 2 + E[j % n].imag ** 2)
                total, moment = total + I, moment + I * (j - x)
            x += moment / total
            if abs(moment) < 1e-9 * total:
                break
        there = 0j
        for j in range(int(x) - 24, int(x) + 25):  # Whittaker's interpolation, which a Gaussian cuts off smoothly
            there += E[j % n] * np.sinc(x - j) * np.exp(-((x - j) ** 2) / 20)
        found[0, m], found[1, m], found[2, m] = x * dz, np.arctan2(there.imag, there.real), total * dz
