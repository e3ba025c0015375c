"""Reading a user's file, and turning its bytes into text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from swmmext.errors import InputError

MEGABYTE = 1024 * 1024

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE = 1 << 16


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    mark: bytes = b""
    notice: str | None = None  # set when the encoding is a guess

    def encode(self, text: str) -> bytes:
        """`text` saved the way that the original was."""
        return self.mark + text.encode(self.encoding, "surrogateescape")


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file", path, "Name a file.")
        with path.open("rb") as stream:
            size = path.stat().st_size
            # A device or a pipe reports no size.
            data = b"" if size > limit else stream.read(size or limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError("no such file", path, "Check the name and the folder.") from None
    except OSError as error:
        fix = "Close it in other programs and check its permissions."
        raise InputError(f"cannot read the file ({error.strerror})", path, fix) from None
    if max(size, len(data)) > limit:
        cause = f"the file is larger than the limit of {limit / MEGABYTE:g} MB"
        raise InputError(cause, path, "Check that it is the right file, or split it.")
    return data


def decode(data: bytes, place: object, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, else as UTF-8, else as `encoding`, else by a guess that is named.

    Bytes that the encoding lacks are kept as surrogates, so `Decoded.encode` gives them back.
    """
    if encoding is not None:
        encoding = checked_encoding(encoding)
    mark, certain = next(((m, name) for m, name in _MARKS if data.startswith(m)), (b"", None))
    body = data[len(mark) :]
    certain = certain or _unmarked_utf16(body[:_SAMPLE])
    notice = None
    if certain is None and not body.isascii() and _is_utf8(body):
        certain = "utf-8"
    chosen = certain or encoding or "utf-8"
    if not (certain or encoding or body.isascii()):
        chosen = _guess_code_page(body)
        notice = f"{place} is not UTF-8 and was read as {chosen}. If names look wrong, give --encoding."
    try:
        text = body.decode(chosen, "surrogateescape")
    except UnicodeError:
        raise InputError(f"the file is not valid {chosen} text", place, "Save it again as UTF-8.") from None
    if "\0" in text:
        raise InputError("this is a binary file, not text", place, "Check that it is the right file.")
    return Decoded(text, chosen, mark, notice)


def checked_encoding(name: str) -> str:
    """The canonical name of a text encoding."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding '{name}'", fix="Use a name such as cp1251 or cp1252.") from None
    return codecs.lookup(name).name.removesuffix("-sig")


def printable(text: str) -> str:
    """`text` with undecodable bytes replaced, so that it can be shown or saved as UTF-8."""
    return text if text.isascii() else re.sub("[\ud800-\udfff]", "\ufffd", text)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(sample: bytes) -> str | None:
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) * 50 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(data: bytes) -> str:
    """Accents sit inside words of ASCII letters; Cyrillic words have none."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 1, 0) if first else 0
    sample = data[start : start + _SAMPLE]
    letters = len(re.findall(rb"[\xc0-\xff]", sample))
    beside_ascii = len(re.findall(rb"(?<=[A-Za-z])[\xc0-\xff]|[\xc0-\xff](?=[A-Za-z])", sample))
    return "cp1251" if beside_ascii * 2 < letters else "cp1252"
