"""Bytes to text, for tables and study files alike.

The encoding follows from fixed rules. A statistical detector guesses wrong on the short files that
people write by hand, in which one € or umlaut is all the evidence.
"""

import codecs
import re

from sweep.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A file that starts with ASCII letters shows a wide encoding by which of its first bytes are zero.
_BY_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
# The character in Windows-1252 for each byte that "surrogateescape" has set aside.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_LINE_END = re.compile(r"\r{1,2}\n|\r")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Return the text of a file, with "\\n" for every line end and no byte-order mark.

    The first of these decides the encoding: a byte-order mark, the argument ``encoding``, the zero
    bytes of UTF-16 or UTF-32, bytes that are valid UTF-8, and last Windows-1252.
    """
    return decode_noting(data, name, encoding)[0]


def decode_noting(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text as ``decode`` does, and a note if Windows-1252 had to be assumed."""
    notes = []
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _BY_ZERO_BYTES.get(tuple(byte == 0 for byte in data[:4]))
    try:
        text = data.decode(known or "utf-8")
        if encoding:
            text.encode()  # some codecs let through halves of surrogate pairs
    except UnicodeError as error:
        if known:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line} is not valid {known}. Save the file again as UTF-8."
            ) from None
        text = _as_windows_1252(data)
        notes.append(
            f"{name} is not UTF-8, and is read as Windows-1252. Set encoding if it is not."
        )
    text = text.rstrip("\x1a")  # the end-of-file mark of old Windows programs
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name} is not a text file, nor in another format that can be read: line {line} "
            "holds a zero byte."
        )
    if "\r" in text:
        text = _LINE_END.sub("\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.replace("\ufeff", ""), notes


def _as_windows_1252(data: bytes) -> str:
    """Decode as Windows-1252: the whole file, or only the stray bytes of one that is mostly UTF-8.

    A mixed file arises when rows from an old program are appended to a file in UTF-8.
    """
    text = data.decode("utf-8", "surrogateescape")
    stray_bytes = len(text) - len(text.encode("utf-8", "ignore").decode())
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * stray_bytes > beyond_ascii:
        text = data.decode("ascii", "surrogateescape")
    return text.translate(_WINDOWS_1252)
