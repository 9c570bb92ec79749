"""Open plain and compressed files within stated limits."""

import bz2
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from sirenplan.errors import InputError

MOST_BYTES = 2 * 2**30
"""The largest table, packed or unpacked."""
MOST_PACKING = 200
"""Past 64 MiB, real tables never unpack to this many times their size."""
LAYER_SUFFIXES = (".gpkg", ".geojson", ".geojsonl", ".shp", ".fgb", ".kml", ".kmz", ".gml", ".sqlite")
DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError)


def check_size(path: Path, unpacked: int | None = None) -> None:
    """Refuse a file that is too large, or unpacks to too much."""
    packed = path.stat().st_size
    if packed > MOST_BYTES:
        cause = f"is larger than the limit of {MOST_BYTES / 2**30:g} GiB"
    elif unpacked and unpacked > MOST_BYTES:
        cause = f"unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB"
    elif unpacked and unpacked > max(64 * 2**20, MOST_PACKING * packed):
        cause = f"unpacks to more than the limit of {MOST_PACKING} times its size"
    else:
        return
    raise InputError(f"{path}: {cause}. Export fewer columns, or split it by year and list the files.")


def zip_members(path: Path) -> list[str]:
    """List the files in a zip archive, without the ones that macOS and Windows add."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except DAMAGE as error:
        raise InputError(f"{path}: is a damaged zip file ({error}). Copy or export it again.") from None
    check_size(path, sum(member.file_size for member in members))
    return sorted(
        member.filename
        for member in members
        if not member.is_dir()
        and not member.filename.startswith("__MACOSX")
        and not Path(member.filename).name.startswith((".", "~$"))
    )


def zipped_layers(members: list[str]) -> list[str]:
    """List the layer files and the geodatabases among the members of a zip archive."""
    geodatabases = {name.rpartition("/")[0] for name in members if name.lower().endswith(".gdbtable")}
    return [name for name in members if name.lower().endswith(LAYER_SUFFIXES)] + sorted(geodatabases)


class _Metered(io.RawIOBase):
    """Stops a stream that unpacks past the limits, since gzip does not state its size reliably."""

    def __init__(self, stream: Any, path: Path) -> None:
        self._stream, self._path, self._count = stream, path, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._stream.readinto(buffer)
        self._count += count
        check_size(self._path, self._count)
        return count


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[IO[bytes]]:
    """Open a file, or a member of a zip archive, unpacking gzip and bzip2 on the way."""
    try:
        with ExitStack() as stack:
            stream: Any = stack.enter_context(path.open("rb"))
            if member is not None:
                stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(stream)).open(member))
            magic = stream.peek(10)[:10]
            if magic[:2] == b"\x1f\x8b":
                if member is None:
                    stream.seek(-4, io.SEEK_END)
                    stated = int.from_bytes(stream.read(4), "little")
                    # A cut-off file ends in noise. Deflate packs at most 1,032 to 1.
                    check_size(path, stated if stated <= 1032 * stream.tell() else None)
                    stream.seek(0)
                stream = io.BufferedReader(_Metered(gzip.GzipFile(fileobj=stream), path), 2**20)
            elif magic[:3] == b"BZh" and magic[4:] == b"1AY&SY":
                stream = io.BufferedReader(_Metered(bz2.BZ2File(stream), path), 2**20)
            yield stream
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be read to its end ({error}). Copy or export it again.") from None
