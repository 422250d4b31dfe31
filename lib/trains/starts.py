"""Random starts that can be repeated."""

import numpy as np

from .. import checks
from ..model.parameters import Train


def random_train(pulses: int, tau: float, seed: int = 0, *, spread: float = 0.05) -> Train:
    """Return a train with random phases, and with positions close to the equidistant ones.

    Args:
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        seed: The seed of the random numbers. The same seed always gives the same train.
        spread: The most by which a pulse is off its equidistant place, as a share of the spacing, up to 0.49.
    """
    even = Train.equidistant(checks.count("pulses", pulses, 1), tau)
    reach = checks.between("spread", spread, 0, 0.49) * even.tau / len(even)
    shifts, phases = np.random.default_rng(checks.count("seed", seed, 0)).uniform(-1, 1, (2, len(even)))
    return Train(even.positions + reach * shifts, np.pi * phases, tau)
