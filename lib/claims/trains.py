"""Claims about more than two pulses. The paper gives no parameters for six, so those are ours."""

from collections.abc import Iterator

import numpy as np

from ..eom import simulate_eom
from ..eom.forces import Forces
from ..hme.simulate import simulate_hme
from ..hme.steady_trains import steady_train
from ..model.feedback import Feedback
from ..model.parameters import Train
from ..trains import (
    classify,
    equidistant_eigenvalues,
    fit_kuramoto,
    kuramoto_limit,
    lyapunov_spectrum,
    random_train,
    steady_state,
)
from .verdicts import Claim, judge


def _slowest_spiral(eigenvalues: np.ndarray) -> complex:
    return max(eigenvalues[eigenvalues.imag > 1e-8], key=lambda value: value.real)


def train_claims(forces: Forces) -> Iterator[Claim]:
    three = Train.equidistant(3, 300)
    formula, ours = map(
        _slowest_spiral, (equidistant_eigenvalues(forces, 3, 300), steady_state(forces, three).eigenvalues)
    )
    yield Claim(
        "Eq. (15)",
        "Three pulses spiral into equal spacing, at λ / 1e-6 =",
        f"{1e6 * formula:.2f}, from its formula",
        f"{1e6 * ours:.2f}",
        judge(abs(ours / formula - 1) < 0.01),
        f"{1e6 * _slowest_spiral(steady_train(forces.pulse, three).eigenvalues):.2f}",
    )
    faint = Feedback(1e-8, np.pi / 4, 100)
    rigid, pushed = (
        kuramoto_limit(forces, faint, 3, 300, rigid=rigid).coupling[1] / faint.eta for rigid in (True, False)
    )
    run = simulate_hme(forces.pulse, Train(three.positions, [0, 0.5, 1.5], 300), faint, 2.5 / faint.eta, samples=201)
    measured = fit_kuramoto(run).coupling[1] / faint.eta
    yield Claim(
        "App. A",
        "Kuramoto coupling / η for a resonant echo, with the positions held rigid",
        f"{rigid:.1f}, from its formula",
        f"{pushed:.1f}: the echo also pushes against the gain, which turns the phase",
        judge(abs(measured / rigid - 1) < 0.1),
        f"{measured:.1f}",
    )
    for statement, tau_f, degrees, seed, expected in (
        ("Six pulses form three bound pairs", 91, 25, 1, ("bound groups", (2, 2, 2))),
        ("Six pulses form two bound triples", 92, 15, 1, ("bound groups", (3, 3))),
        ("Six pulses oscillate periodically", 97, 25, 0, ("periodic",)),
    ):
        feedback = Feedback(1e-4, np.radians(degrees), tau_f)
        found = classify(simulate_eom(forces, random_train(6, 600, seed), feedback, 2e7, samples=2))
        outcome = (found.kind, found.groups)[: len(expected)]
        ours_text = f"{' '.join(map(str, outcome))} at τ_f = {tau_f}, Ω = {degrees}°"
        yield Claim("Fig. 12", statement, "yes", ours_text, judge(outcome == expected))
    spectrum = lyapunov_spectrum(forces, random_train(6, 600), Feedback(1e-4, np.pi / 4, 100), 1e8, count=1)
    largest = spectrum.exponents[0]
    order = np.sign(largest) * 10 ** np.round(np.log10(abs(largest)))  # round-off can change even its first digit
    ours_text = f"largest exponent of the order of {order:.0e} at τ_f = 100, Ω = 45°"
    yield Claim(
        "Fig. 12",
        "Six pulses move chaotically",
        "yes",
        ours_text,
        judge(largest > 5 * spectrum.errors[0]),
    )
