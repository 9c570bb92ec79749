"""Open plain and compressed files within stated limits."""

import bz2
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from typing_extensions import Buffer

from sirenplan.errors import InputError

MOST_BYTES = 2 * 2**30
"""The largest table, packed or unpacked."""
MOST_PACKING = 200
"""Past 64 MiB, real tables never unpack to this many times their size."""
LAYER_SUFFIXES = (".gpkg", ".geojson", ".geojsonl", ".shp", ".fgb", ".kml", ".kmz", ".gml", ".sqlite")
DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError)
"""What unpacking raises for a file that is cut off, corrupt, encrypted or packed by an unknown method."""

_ALWAYS_ALLOWED_BYTES = 64 * 2**20
_MOST_DEFLATE_PACKING = 1032
_BUFFER_BYTES = 2**20
_GZIP = b"\x1f\x8b"
_BZIP2 = re.compile(rb"BZh.1AY&SY", re.DOTALL)
_SIGNATURE_BYTES = 10


def check_size(path: Path, unpacked: int | None = None) -> None:
    """Refuse a file that is too large, or whose `unpacked` bytes are too many."""
    packed = path.stat().st_size
    if packed > MOST_BYTES:
        cause = f"is larger than the limit of {MOST_BYTES / 2**30:g} GiB"
    elif unpacked and unpacked > MOST_BYTES:
        cause = f"unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB"
    elif unpacked and unpacked > max(_ALWAYS_ALLOWED_BYTES, MOST_PACKING * packed):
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

    def __init__(self, stream: io.BufferedIOBase, path: Path) -> None:
        self._stream = stream
        self._path = path
        self._unpacked = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Buffer) -> int:
        count = self._stream.readinto(buffer)
        self._unpacked += count
        check_size(self._path, self._unpacked)
        return count


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[IO[bytes]]:
    """Open a file, or a member of a zip archive, unpacking gzip and bzip2 on the way."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            if member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(member))
            signature = stream.read(_SIGNATURE_BYTES)
            stream.seek(0)
            if signature.startswith(_GZIP):
                if member is None:
                    check_size(path, _stated_gzip_size(stream))
                stream = io.BufferedReader(_Metered(gzip.GzipFile(fileobj=stream), path), _BUFFER_BYTES)
            elif _BZIP2.match(signature):
                stream = io.BufferedReader(_Metered(bz2.BZ2File(stream), path), _BUFFER_BYTES)
            yield stream
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be read to its end ({error}). Copy or export it again.") from None


def _stated_gzip_size(stream: IO[bytes]) -> int | None:
    """Read the unpacked size from a gzip file's last four bytes, and rewind. Gives None if it is impossible."""
    stream.seek(-4, io.SEEK_END)
    stated = int.from_bytes(stream.read(4), "little")
    packed = stream.tell()
    stream.seek(0)
    # A cut-off file ends in noise, which may state more than deflate could have packed.
    return stated if stated <= _MOST_DEFLATE_PACKING * packed else None
