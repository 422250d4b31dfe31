import signal

import pytest
from hypothesis import settings

from lib import Laser, compute_forces, find_delay_pulse, find_pulse

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores the Ctrl-C that tests send


@pytest.fixture(scope="session")
def pulse():
    return find_pulse(Laser())


@pytest.fixture(scope="session")
def forces(pulse):
    return compute_forces(pulse)


@pytest.fixture(scope="session")
def diode():
    """The pulse of a monolithic diode laser in the delay model."""
    return find_delay_pulse(Laser(35.5, 1.1513, 0, 0, 19.04, 1 / 75, 4, 25), 1.875)
