"""Claims about more than two pulses. The paper gives no parameters for six, so those are ours."""

from collections.abc import Iterator

import numpy as np

from .. import Feedback, Forces, Train, simulate_eom, simulate_hme, steady_train, trains
from .verdicts import Claim, judge


def _slowest_spiral(eigenvalues: np.ndarray) -> complex:
    return max(eigenvalues[eigenvalues.imag > 1e-8], key=lambda value: value.real)


def train_claims(forces: Forces) -> Iterator[Claim]:
    stated = "Eq. (15)", "Three pulses spiral into equal spacing, at λ / 1e-6 ="
    three = Train.equidistant(3, 300)
    formula = 1e6 * _slowest_spiral(trains.equidistant_eigenvalues(forces, 3, 300))
    reduced = 1e6 * _slowest_spiral(trains.steady_state(forces, three).eigenvalues)
    full = 1e6 * _slowest_spiral(steady_train(forces.pulse, three).eigenvalues)
    verdict = judge(abs(reduced / formula - 1) < 0.01)
    yield Claim(*stated, f"{formula:.2f}, from its formula", f"{reduced:.2f}", verdict, f"{full:.2f}")

    stated = "App. A", "Kuramoto coupling / η for a resonant echo, with the positions held rigid"
    faint, start = Feedback(1e-8, np.pi / 4, 100), Train(three.positions, [0, 0.5, 1.5], 300)
    rigid = trains.kuramoto_limit(forces, faint, 3, 300, rigid=True).coupling[1] / faint.eta
    pushed = trains.kuramoto_limit(forces, faint, 3, 300, rigid=False).coupling[1] / faint.eta
    run = simulate_hme(forces.pulse, start, faint, 2.5 / faint.eta, samples=201)
    measured = trains.fit_kuramoto(run).coupling[1] / faint.eta
    ours = f"{pushed:.1f}: the echo also pushes against the gain, which turns the phase"
    verdict = judge(abs(measured / rigid - 1) < 0.1)
    yield Claim(*stated, f"{rigid:.1f}, from its formula", ours, verdict, f"{measured:.1f}")

    for statement, tau_f, degrees, seed, expected in (
        ("Six pulses form three bound pairs", 91, 25, 1, ("bound groups", (2, 2, 2))),
        ("Six pulses form two bound triples", 92, 15, 1, ("bound groups", (3, 3))),
        ("Six pulses oscillate periodically", 97, 25, 0, ("periodic",)),
    ):
        start, feedback = trains.random_train(6, 600, seed), Feedback(1e-4, np.radians(degrees), tau_f)
        found = trains.classify(simulate_eom(forces, start, feedback, 2e7, samples=2))
        outcome = (found.kind, found.groups)[: len(expected)]
        ours = f"{' '.join(map(str, outcome))} at τ_f = {tau_f}, Ω = {degrees}°"
        yield Claim("Fig. 12", statement, "yes", ours, judge(outcome == expected))

    start, feedback = trains.random_train(6, 600), Feedback(1e-4, np.pi / 4, 100)
    spectrum = trains.lyapunov_spectrum(forces, start, feedback, 1e8, count=1)
    largest = spectrum.exponents[0]
    order = np.sign(largest) * 10 ** np.round(np.log10(abs(largest)))  # round-off can change even its first digit
    ours = f"largest exponent of the order of {order:.0e} at τ_f = 100, Ω = 45°"
    yield Claim("Fig. 12", "Six pulses move chaotically", "yes", ours, judge(largest > 5 * spectrum.errors[0]))
