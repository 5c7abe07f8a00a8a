"""From a path, an open file or standard input to bytes, and from bytes in any common encoding to text."""

import codecs
import os
import sys
from collections.abc import Iterable
from typing import IO, Any

from jss.errors import InputError
from jss.io.tables.limits import MAX_FILE_BYTES
from jss.io.tables.names import key

Source = str | os.PathLike[str] | IO[Any]

_MARKS = (  # UTF-32 comes first, as its little-endian mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_WINDOWS_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950"),
)
_OTHER_PAGES = ("mac_roman", "cp850", "cp866")
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF. Export the table as CSV or .xlsx",
}


def read_source(source: Source) -> tuple[str, bytes | str]:
    """The name of a source for messages, and its content. The path `-` is standard input."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(f"The data source must be a path or an open file, not {type(source).__name__}.")
        return _read(source, str(getattr(source, "name", "the data")))
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("'-' reads standard input, but nothing is piped in. Pipe a table in or name a file.")
        return _read(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    name = os.fspath(source)
    try:
        with open(name, "rb") as file:
            _check_size(name, os.fstat(file.fileno()).st_size)
            return _read(file, name)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}. Check the file's name and folder.") from None


def _read(file: IO[Any], name: str) -> tuple[str, bytes | str]:
    content = file.read(MAX_FILE_BYTES + 1)
    _check_size(name, len(content))
    return name, content


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Export only the columns that you need."
        )


def decode(name: str, content: bytes, encoding: str | None, expected: Iterable[str]) -> str:
    """The text of a file. `expected` are words that it should hold, which tell one code page from another."""
    for start, what in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{name} is {what}.")
    encoding = encoding or _detect(content, expected)
    try:
        text = content.decode(encoding).rstrip("\x00\x1a")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Examples are utf-8, utf-16 and cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not text in {encoding}. Save it as CSV or .xlsx, or name its --encoding."
        ) from None
    if "\x00" in text:
        raise InputError(f"{name} holds a zero byte, so it is damaged or is not text. Save it again as CSV or .xlsx.")
    return text


def _detect(content: bytes, expected: Iterable[str]) -> str:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    head = content[:4096]
    if head.rstrip(b"\x00").count(0) > len(head) // 8:  # UTF-16 with no mark: digits have a zero in every other byte
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    return _code_page(content, [key(word) for word in expected if not word.isascii()])


def _code_page(content: bytes, words: list[str]) -> str:
    """Digits are the same in every code page, so a wrong guess can garble a name but cannot change a number."""
    lines = dict.fromkeys(line for line in content[:10_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:1_000_000]
    if words:
        found = {
            page: sum(word in text for word in words)
            for page in _WINDOWS_PAGES + _OTHER_PAGES
            for text in [key(sample.decode(page, "replace"))]
        }
        for page in sorted(found, key=lambda page: -found[page]):
            if found[page] and _decodes(content, page):
                return page
    from charset_normalizer import from_bytes

    guesses = from_bytes(sample, cp_isolation=list(_WINDOWS_PAGES))
    plausible = [page for guess in guesses for page in guess.could_be_from_charset]
    # A few accented letters fit many pages, and the Western one is by far the commonest.
    ordered = [*sorted(plausible, key=lambda page: page != "cp1252"), "cp1252"]
    return next((page for page in ordered if _decodes(content, page)), "latin-1")


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
