"""Opening a user's file: from a path to bytes, and from bytes to text."""

import codecs
import contextlib
import difflib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from farmlib.errors import CaseError, quoted

MB = 1_000_000

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark is the start of this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python escapes a byte that is not UTF-8 as 0xDC00 + byte. These are the letters to put back.
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
_PACKINGS = {  # how each kind of file starts
    "gzip": rb"\x1f\x8b",
    "zip": rb"PK\x03\x04",
    "tar": rb"(?s).{257}ustar[ ]*\x00",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Unix compress": rb"\x1f\x9d",
}


def as_path(who: str, source: object) -> Path:
    if not isinstance(source, str | os.PathLike) or "\0" in str(source) or source == "":
        raise CaseError(f"{who} needs the path of a file, not {quoted(source)}.")
    return Path(os.path.expanduser(source))


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put any failure to read a file or a folder in words."""
    try:
        yield
    except OSError as error:
        raise CaseError(
            f"{path} cannot be read ({error.strerror or error}). Check the path and its "
            "permissions, and close the file in any other program."
        ) from None


def read_bytes(path: Path, limit: int, may_be_empty: bool = False) -> bytes:
    """A file's contents, unpacked if it is gzipped. The limit holds before and after that."""
    with reading(path):
        if path.is_dir():
            raise CaseError(f"{path} is a folder. Give the path of a file in it.")
        if not path.is_file():
            raise CaseError(f"There is no file {path}. {missing_file_mend(path)}")
        if (size := path.stat().st_size) > limit:
            raise CaseError(
                f"{path} is {size / MB:,.1f} MB, and the limit is {limit // MB} MB. "
                "Check that it is the right file, or make it smaller."
            )
        data = path.read_bytes()
    if re.match(_PACKINGS["gzip"], data):
        data = _unpacked(path, data, limit)
    if not (data.strip() or may_be_empty):
        raise CaseError(f"{path} is empty. Save it again.")
    return data


def _unpacked(path: Path, packed: bytes, limit: int) -> bytes:
    data = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            while data.tell() <= limit and (part := file.read(MB)):
                data.write(part)
    except (OSError, EOFError, zlib.error):
        raise CaseError(f"{path} is a damaged or incomplete gzip file. Copy it again.") from None
    if data.tell() > limit:
        raise CaseError(f"{path} unpacks to more than the limit of {limit // MB} MB.")
    return data.getvalue()


def missing_file_mend(path: Path) -> str:
    if re.search(r"[\x00-\x1f]", str(path)):
        return "A backslash in the path was read as an escape. Write / between folders."
    with reading(path):
        names = {n.lower(): n for n in os.listdir(path.parent)} if path.parent.is_dir() else {}
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.7)
    close += [name for name in names if Path(name).stem == path.name.lower()]
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    return f"Check the name and the folder, which is {path.absolute().parent}."


def decode(path: Path, data: bytes) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be guessed."""
    for packing, start in _PACKINGS.items():
        if re.match(start, data):
            raise CaseError(f"{path} is not a text file: it is packed with {packing}. Unpack it.")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > 10:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        # Digits and keys are the same in every Windows code page, so a wrong guess moves no number.
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise CaseError(
            f"{path} is not a text file, or is damaged: line {line} holds a NUL character. "
            "Save it again as UTF-8 text."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed
