"""Make a project of one's own: git, DVC, the configs and the sample."""

import re
import shutil
import subprocess
from pathlib import Path

import sirenplan
from sirenplan.errors import InputError
from sirenplan.files.store import replacing
from sirenplan.notes import listed

VERSION_FILE = "sirenplan-version.txt"
"""Stands in a project's `dvc.yaml` for the code, so that an upgrade runs the stages again."""
_PACKAGE = Path(sirenplan.__file__).parent
_CITIES = """\
# Each name has its config beside this file. You can add volos, athens and cairo_alexandria.
cities:
  - coquimbo
"""
_README = """\
# A Sirenplan project

    dvc repro

runs the sample city. Then open `data/outputs/coquimbo/report.html`, or `coquimbo.gpkg` beside it in QGIS.
Next: [your own city](docs/city.md), [your own log](docs/log.md), and [reading the results](docs/results.md).
"""


def _template() -> dict[str, bytes]:
    """Give a new project's files. A wheel carries them; a checkout has them at its root."""
    root = _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parent.parent
    patterns = (_PACKAGE / "template.txt").read_text(encoding="utf-8").split()
    files = {
        path.relative_to(root).as_posix(): path.read_bytes() for pattern in patterns for path in root.glob(pattern)
    }
    files["dvc.yaml"] = re.sub(rb"pipeline/sirenplan\S*", VERSION_FILE.encode(), files["dvc.yaml"])
    own = {"config/cities.yaml": _CITIES, "README.md": _README, VERSION_FILE: f"{sirenplan.__version__}\n"}
    return files | {name: text.encode() for name, text in own.items()}


def make_project(folder: Path) -> bool:
    """Make a project; or, in one made before, renew the pipeline and the manual. Tells whether it is new."""
    if shutil.which("git") is None:
        raise InputError(
            "A project needs git, which was not found. Install it; or use `sirenplan run`, which does not."
        )
    files, is_new = _template(), not (folder / VERSION_FILE).exists()
    if not is_new:
        files = {
            name: data for name, data in files.items() if name in ("dvc.yaml", VERSION_FILE) or name.startswith("docs/")
        }
        if (folder / "dvc.yaml").exists() and (folder / "dvc.yaml").read_bytes() != files["dvc.yaml"]:
            shutil.copyfile(folder / "dvc.yaml", folder / "dvc.previous.yaml")
    elif taken := [
        name for name, data in files.items() if (folder / name).exists() and (folder / name).read_bytes() != data
    ]:
        raise InputError(f"{folder}: already holds {listed(taken, 3)}. Choose a new or empty folder.")
    had_git = (folder / ".git").exists()
    for name, data in files.items():
        with replacing(folder / name) as scratch:
            scratch.write_bytes(data)
    if not had_git:
        _git(folder, "init", "--quiet")
        _git(folder, "add", "--", *files)
        # DVC's experiments need a first commit, also where git has not been told who its user is.
        identity = (
            []
            if _git(folder, "config", "user.email", must=False)
            else ["-c", "user.name=Sirenplan", "-c", "user.email=sirenplan@localhost"]
        )
        _git(folder, *identity, "commit", "--quiet", "--message", "Start a Sirenplan project", must=False)
    return is_new


def _git(folder: Path, *arguments: str, must: bool = True) -> str:
    done = subprocess.run(
        ["git", *arguments], cwd=folder, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    if must and done.returncode:
        raise InputError(f"{folder}: git {arguments[0]} failed: {done.stderr.strip()}")
    return done.stdout


def other_version(project: Path) -> str | None:
    """Give the version that made a project, if that is not the one running."""
    path = project / VERSION_FILE
    made_by = path.read_text(encoding="utf-8").strip() if path.is_file() else sirenplan.__version__
    return None if made_by == sirenplan.__version__ else made_by
