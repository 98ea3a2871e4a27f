"""From a file to text, whatever its encoding, line ends and compression."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib

from torpor.errors import InputError

FilePath = str | os.PathLike[str]

MAX_BYTES = 32_000_000

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Signs that Windows-1252 would garble the text: long runs of accents, bits of UTF-8, Mac and DOS umlauts.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]|[a-zA-Z][\x82-\x84\x86-\x89\x8e\x94\x9f][a-z]")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: FilePath, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped. Never holds more than the limit."""
    try:
        with open(path, "rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(path, (error.strerror or "cannot be read").lower()) from None
    if len(content) <= max_bytes and content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(path, "the gzip file is damaged or cut short") from None
    if len(content) > max_bytes:
        raise InputError(path, f"holds more than the limit of {max_bytes:,} bytes")
    return content


def read_text(path: FilePath, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with every line end as a line feed."""
    content = read_bytes(path, max_bytes)
    if content.startswith(_WORKBOOKS):
        raise InputError(path, "is a workbook or an archive, not text; save it as CSV")
    try:
        text = _decode(content)
    except UnicodeDecodeError:
        raise InputError(path, "is not text in a known encoding; save it as UTF-8") from None
    text = text.rstrip("\x1a\x00")  # the end mark of DOS, and what a power cut leaves in a log
    if (nul := text.find("\x00")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InputError(f"{path}, line {line}", "holds a NUL byte, so the file is binary or damaged")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def composed(text: str) -> str:
    """Names that look the same are the same, whichever system saved their accents."""
    return unicodedata.normalize("NFC", text)


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        if _NOT_WESTERN.search(content):
            raise
    return content.decode("cp1252")
