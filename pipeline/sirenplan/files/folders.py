"""Folders that several runs may use at once, and that a killed run may leave behind."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sirenplan.files.store import move_into_place

_LOCK, _IN_USE, _SCRATCH = ".lock", ".in-use", ".run-"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run holds this folder. The system frees the lock of a run that is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / _LOCK):
        yield


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a private folder, and remove it afterwards; and first those of runs that were killed."""
    with locked(parent):
        for old in parent.glob(f"{_SCRATCH}*"):
            with suppress(Timeout, OSError):
                with FileLock(old / _IN_USE, timeout=0):
                    pass
                shutil.rmtree(old, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=parent))
        lock = FileLock(folder / _IN_USE)
        lock.acquire()
    try:
        yield folder
    finally:
        lock.release()
        shutil.rmtree(folder, ignore_errors=True)


def publish(staged: Path, folder: Path, first: str, last: str, ours: Sequence[str]) -> None:
    """Move finished files into a locked folder, and remove those matching `ours` that this run did not make.

    The file `first` is the likeliest to be held open by a program. The file `last` is absent while the others are
    moved, so that a folder which has it holds one whole run.
    """
    names = sorted(path.relative_to(staged) for path in staged.rglob("*") if path.is_file() and path.name != _IN_USE)
    with suppress(FileNotFoundError):
        (folder / last).replace(staged / f"{last}.old")
    for name in sorted(names, key=lambda each: (str(each) == last) - (str(each) == first)):
        if str(name) == last:
            for old in (
                old for pattern in ours for old in folder.glob(pattern) if old.relative_to(folder) not in names
            ):
                old.unlink()
        try:
            move_into_place(staged / name, folder / name)
        except Exception:
            if str(name) == first and (staged / f"{last}.old").exists():
                (staged / f"{last}.old").replace(folder / last)
            raise
