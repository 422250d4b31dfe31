"""With these settings, plain `pytest --nbval notebooks` compares the notebooks with their stored output."""

import os

import pytest


def pytest_configure(config: pytest.Config) -> None:
    os.environ["TQDM_DISABLE"] = "1"  # progress bars and the notice of compiling are no results
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if getattr(config.option, "nbval", False):
        config.option.nbval_current_env = not config.option.nbval_kernel_name
        rules = config.rootpath / "tests" / "nbval.cfg"
        config.option.nbval_sanitize_with = config.option.nbval_sanitize_with or str(rules)
