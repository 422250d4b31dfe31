"""A progress bar for long computations, and a Ctrl-C that waits for a safe moment."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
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
def watching(label: str, total: float, unit: str = "round trips", *, at_once: bool = False) -> Iterator[Watch]:
    """Show a bar once two seconds have passed, and turn the first Ctrl-C into a flag.

    A second Ctrl-C interrupts as usual. With `at_once`, the first does so too, and no computation within the block
    takes it for itself. The environment variable TQDM_DISABLE=1 hides the bar.
    """
    usual = signal.getsignal(signal.SIGINT)
    replaceable = callable(usual) if at_once else usual is signal.default_int_handler

    def note(*_: object) -> None:
        watch.interrupted = True
        if at_once:
            raise KeyboardInterrupt
        signal.signal(signal.SIGINT, usual)

    bar = tqdm(desc=label, total=total, unit=f" {unit}", unit_scale=True, delay=2, leave=False)
    watch = Watch(bar)
    with bar, ExitStack() as at_the_end:
        if replaceable and threading.current_thread() is threading.main_thread():
            at_the_end.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, note)
        yield watch
