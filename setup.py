"""Put the files of a new project, which `sirenplan init` needs, into wheels and source archives."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PATTERNS = Path("pipeline/sirenplan/template.txt").read_text(encoding="utf-8").split()
FILES = [path for pattern in PATTERNS for path in Path().glob(pattern)]


class WithTemplate(build_py):
    """Copies them into the package."""

    def run(self) -> None:
        super().run()
        for path in [] if self.editable_mode else FILES:
            copy = Path(self.build_lib, "sirenplan", "template", path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)

    def get_source_files(self) -> list[str]:
        return [*super().get_source_files(), *map(Path.as_posix, FILES)]


setup(cmdclass={"build_py": WithTemplate})
