import numpy as np
import pytest

from lib import Feedback, Laser, Train, compute_forces, find_pulse, fixed_points, simulate_eom, simulate_hme

PAIR = Train([50, 150])


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: Laser(Gamma=-1), ValueError, "Gamma must be positive"),
        (lambda: Laser(alpha_g=np.nan), ValueError, "alpha_g must be finite"),
        (lambda: Laser(pump="0.99"), TypeError, "pump must be a real number"),
        (lambda: Feedback(eta=-1e-4), ValueError, "add pi to Omega"),
        (lambda: Feedback(tau_f=-3), ValueError, "tau_f"),
        (lambda: Train([1, 2], [0]), ValueError, "2 positions but 1 phases"),
        (lambda: Train([]), ValueError, "one number for each pulse"),
        (lambda: Train([1, np.inf]), ValueError, "finite"),
        (lambda: Train([10, 210], tau=200), ValueError, "coincide"),
        (lambda: find_pulse(Laser(), points=64), ValueError, "cannot resolve"),
        (lambda: find_pulse(Laser(Gamma=1e-9)), MemoryError, "the limit is 4 GiB"),
        (lambda: compute_forces(Laser()), TypeError, "must be a Pulse"),
    ],
)
def test_bad_parameters_name_the_cause(build, error, words):
    with pytest.raises(error, match=words):
        build()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda p, f: simulate_hme(f, PAIR), TypeError, "must be a Pulse"),
        (lambda p, f: simulate_eom(p, PAIR), TypeError, "must be a Forces"),
        (lambda p, f: simulate_hme(p, PAIR, round_trips=-1), ValueError, "round_trips must be positive"),
        (lambda p, f: simulate_hme(p, PAIR, method="splitstep"), ValueError, "Did you mean 'split-step'"),
        (lambda p, f: simulate_hme(p, Train([50, 51])), ValueError, "too close"),
        (lambda p, f: simulate_eom(f, Train([50, 51])), ValueError, "overlap"),
        (lambda p, f: simulate_hme(p, Train([0], tau=1e9)), MemoryError, "limit"),
        (lambda p, f: simulate_hme(p, PAIR, snapshots=10**7), MemoryError, "fewer snapshots"),
        (lambda p, f: simulate_hme(p, PAIR, samples=10**10), MemoryError, "fewer samples"),
        (lambda p, f: simulate_eom(f, PAIR, samples=10**10), MemoryError, "fewer samples"),
        (lambda p, f: simulate_hme(p, PAIR, checkpoint="no/such/run.nc"), FileNotFoundError, "Create it"),
        (lambda p, f: fixed_points(f, Feedback(1e-4), tau=6), ValueError, "overlap"),
        (lambda p, f: f.B_t(np.nan), ValueError, "finite"),
    ],
)
def test_bad_requests_name_the_cause(pulse, forces, call, error, words):
    with pytest.raises(error, match=words):
        call(pulse, forces)


def test_a_train_keeps_its_own_copy():
    positions = np.array([190.0, 20.0])
    train = Train(positions)
    positions[0] = 0
    assert train == Train([190, 20], [0, 0], 200)
    assert train.gaps.tolist() == [170, 30]
