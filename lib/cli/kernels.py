"""Jupyter kernels that run this very Python, whatever "python3" means on this machine, and can be ended at once."""

import os
import signal
import sys
from contextlib import suppress
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

_ARGUMENTS = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DISPLAY = {"TQDM_DISABLE": "1", "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
_SPEC = KernelSpec(argv=[sys.executable, *_ARGUMENTS], language="python", env=_ONE_THREAD | _DISPLAY)


class Kernels:
    """The kernels that papermill starts when it is given `options`."""

    def __init__(self) -> None:
        self.killed = False
        self._managers = managers = list[Any]()

        class Manager(AsyncKernelManager):
            kernel_spec = _SPEC

            def __init__(self, **keywords: Any) -> None:
                super().__init__(**keywords)
                managers.append(self)

        self.options = {"kernel_name": "pulses", "kernel_manager_class": Manager}

    def kill(self) -> None:
        """End each kernel with its workers. It leads a process group of its own, which Ctrl-C does not reach."""
        self.killed = True
        for manager in self._managers:
            process = getattr(manager.provisioner, "process", None)
            if process and process.returncode is None:
                with suppress(OSError):
                    if os.name == "posix":
                        os.killpg(process.pid, signal.SIGKILL)
                    process.kill()
