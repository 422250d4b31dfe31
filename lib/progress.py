"""A progress bar for long computations, and a Ctrl-C that waits for a safe moment."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tqdm import tqdm


@dataclass
class Watch:
    """The state of a running computation. It should stop soon after `interrupted` is set."""

    bar: tqdm
    interrupted: bool = False

    def reached(self, done: float) -> None:
        self.bar.update(min(done, self.bar.total) - self.bar.n)


@contextmanager
def watching(label: str, total: float, unit: str = "round trips") -> Iterator[Watch]:
    """Show a bar once two seconds have passed, and turn the first Ctrl-C into a flag.

    A second Ctrl-C interrupts as usual. The environment variable TQDM_DISABLE=1 hides the bar.
    """
    with tqdm(desc=label, total=total, unit=f" {unit}", unit_scale=True, delay=2, leave=False) as bar:
        watch = Watch(bar)
        usual = signal.default_int_handler
        if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) != usual:
            yield watch
            return

        def note(*_: object) -> None:
            watch.interrupted = True
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, note)
        try:
            yield watch
        finally:
            signal.signal(signal.SIGINT, usual)
