"""Notice what a planner changed in a GeoPackage, so that a rerun does not destroy it.

QGIS changes a file's bytes merely by opening it. So each table's rows are digested when the file is written, and
the digests are kept in the file.
"""

import hashlib
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path

from sirenplan.errors import InputError
from sirenplan.files.store import replacing
from sirenplan.notes import listed

DIGESTS = "sirenplan_digests"


def quoted(name: str) -> str:
    """Quote a name for SQL, or for a QGIS expression."""
    return '"' + name.replace('"', '""') + '"'


def _digests(database: sqlite3.Connection) -> dict[str, str]:
    tables = database.execute(
        "SELECT name FROM sqlite_master WHERE type = 'table' AND (name IN (SELECT table_name FROM gpkg_contents) "
        "OR name = 'qgis_projects')"
    )
    found = {}
    for (name,) in tables.fetchall():
        digest, rows = hashlib.sha256(), database.execute(f"SELECT * FROM {quoted(name)} ORDER BY rowid")
        while batch := rows.fetchmany(5000):
            digest.update(repr(batch).encode())
        found[name] = digest.hexdigest()
    return found


def seal(database: sqlite3.Connection) -> None:
    """Record the digests of a finished GeoPackage."""
    digests = _digests(database)
    database.execute(f"CREATE TABLE {DIGESTS} (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL)")
    database.executemany(f"INSERT INTO {DIGESTS} VALUES (?, ?)", sorted(digests.items()))


def edited_tables(path: Path) -> list[str] | None:
    """List the tables that were changed or added since Sirenplan wrote the file; None if that cannot be told."""
    try:
        with closing(sqlite3.connect(path.resolve().as_uri() + "?mode=rw", uri=True, timeout=2)) as database:
            sealed = dict(database.execute(f"SELECT name, sha256 FROM {DIGESTS}"))
            return sorted(name for name, digest in _digests(database).items() if sealed.get(name) != digest)
    except sqlite3.Error:
        return None


def _keep_edits(path: Path) -> tuple[Path, list[str] | None] | None:
    """Copy a GeoPackage that is, or may be, edited to a new name beside it. Gives that, and the edited tables."""
    if not path.is_file() or (tables := edited_tables(path)) == []:
        return None
    kept = next(new for number in count(1) if not (new := path.with_suffix(f".edited-{number}.gpkg")).exists())
    with replacing(kept) as scratch:
        try:
            # Saved edits may still lie in the write-ahead log, which SQLite's own backup includes.
            with closing(sqlite3.connect(path, timeout=2)) as old, closing(sqlite3.connect(scratch)) as copy:
                old.execute("SELECT count(*) FROM sqlite_master")
                old.backup(copy)
        except sqlite3.OperationalError as error:
            raise InputError(f"{path} is in use ({error}). Save your edits, close it in QGIS, and rerun.") from None
        except sqlite3.DatabaseError:
            scratch.write_bytes(path.read_bytes())
    return kept, tables


def clear_the_way(path: Path) -> list[str]:
    """Make ready to replace a GeoPackage, and give the warnings that the planner must see."""
    logs, warnings = [path.with_name(path.name + suffix) for suffix in ("-wal", "-shm")], []
    if kept := _keep_edits(path):
        copy, tables = kept
        what = "may have been edited" if tables is None else f"was edited ({listed(tables)})"
        warnings.append(f"{path.name} {what}. It is kept as {copy}.")
        for layer in (name for name in tables or [] if name.endswith("_stations")):
            warnings.append(
                "To evaluate those stations, add under `sites`: layouts: "
                f"{{mine: {{file: '{copy.resolve()}', layer: {layer}}}}}"
            )
    if path.exists() and any(log.exists() for log in logs):
        warnings.append(f"{path.name} is open in QGIS. Close its project without saving, and open it again.")
    # These belong to the old file, and would damage the new one.
    for log in logs:
        try:
            log.unlink(missing_ok=True)
        except PermissionError:
            raise InputError(f"{path} cannot be replaced. Close it in QGIS, and rerun.") from None
    return warnings


def refuse_unedited_output(path: Path, layer: str | None, setting: str) -> None:
    """Refuse a layer of a run's own GeoPackage that a rerun has put back as it was: its edits are in a copy."""
    copies = sorted(path.parent.glob(f"{path.stem}.edited-*.gpkg"), key=lambda copy: copy.stat().st_mtime)
    if path.suffix == ".gpkg" and copies and (tables := edited_tables(path)) is not None and layer not in tables:
        raise InputError(
            f"{setting}: {layer} in {path.name} is as the last run wrote it. If you edited it, your edits are in "
            f"{copies[-1]}: name that file. Otherwise copy {path.name} to another folder, and name the copy."
        )
