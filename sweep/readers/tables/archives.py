"""Compressed files: gzip, bzip2, xz, and a zip archive that holds one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO, Any

from sweep import limits
from sweep.errors import InputError
from sweep.readers.names import listed

_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\0": lzma}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_A_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|/$|\.(pdf|md|html?|json|xml)$", re.I
)
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_CHUNK = 1 << 20


def unpacked(data: bytes, name: str) -> bytes:
    """Return the table in a compressed file, or the bytes as they are if it is not compressed."""
    try:
        for mark, library in _STREAMS.items():
            if re.match(mark, data):
                data = _read_within_limit(library.open(io.BytesIO(data)), name)
                break
        if archive := _archive(data, name):
            data = _read_within_limit(archive.open(_only_table(archive, name)), name)
            _archive(data, name)  # a workbook inside has the same limit
    except InputError:
        raise
    except (*_DAMAGED, zipfile.BadZipFile) as error:
        raise InputError(f"{name} cannot be unpacked ({error}).") from None
    if data[257:262] == b"ustar":
        raise InputError(f"{name} is a tar archive. Unpack it, and name the table in it.")
    return data


def check_size(size: int, name: str, remedy: str = "Unpack it yourself, or cut it down.") -> None:
    """Refuse a file that unpacks to more bytes than the limit."""
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes. {remedy}"
        )


def _archive(data: bytes, name: str) -> zipfile.ZipFile | None:
    """Open a zip archive, or return None for any other file.

    A workbook is a zip archive too, but is only checked for its size.
    """
    if not (data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data))):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        return archive
    size = sum(part.file_size for part in archive.infolist())
    check_size(size, name, "Save the sheet as CSV or Parquet.")
    return None


def _only_table(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    tables = [part for part in archive.infolist() if not _NOT_A_TABLE.search(part.filename)]
    if len(tables) != 1:
        holds = listed(part.filename for part in tables) or "no table"
        raise InputError(f"{name} holds {holds}, but must hold one table. Unpack the one you need.")
    check_size(tables[0].file_size, name)
    return tables[0]


def _read_within_limit(stream: IO[bytes], name: str) -> bytes:
    """Read a stream after counting its bytes, since the size that a file declares may be false."""
    with stream:
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            check_size(size, name)
        stream.seek(0)
        return stream.read()
