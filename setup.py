"""Copy the notebooks and the examples into the built package. All else is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithNotebooks(build_py):
    def run(self) -> None:
        shutil.rmtree(Path(self.build_lib, "lib"), ignore_errors=True)  # an earlier build's files would be shipped too
        super().run()
        if not self.editable_mode:
            target = Path(self.build_lib, "lib", "notebooks")
            self.mkpath(str(target))
            for notebook in Path("notebooks").glob("*.ipynb"):
                self.copy_file(str(notebook), str(target))
            self.copy_tree("examples", str(Path(self.build_lib, "lib", "examples")))


setup(cmdclass={"build_py": BuildWithNotebooks})
