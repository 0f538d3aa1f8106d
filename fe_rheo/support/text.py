"""Users' text files: the one place that reads and decodes them."""

import codecs
import os
import unicodedata
from pathlib import Path

from fe_rheo.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def locate(name: str, folder: Path) -> Path:
    """The file that a case in `folder` names, though with Windows' backslashes, macOS's accents or `~`."""
    plain = os.path.expanduser(name.replace("\\", "/"))
    spellings = (name, plain, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD")))
    return folder / next((path for path in spellings if os.path.exists(folder / path)), plain)


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """Read a file of at most `limit` bytes. `what` names it in messages."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"the {what} '{path}' does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the {what} '{path}': {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"the {what} '{path}' is larger than the limit of {limit / 1e6:g} MB")
    return data


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 with no mark: ASCII characters leave every other byte zero.
    head = data[:400]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return name
    return "utf-8"


def decode(data: bytes, name: str, code_page: str = "cp1252") -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing UTF-8, a Windows code page. Line ends become LF."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"'{name}' is not valid {encoding} text at byte {error.start}") from None
        text = data.decode(code_page, errors="replace")
    if "\0" in text:
        raise InputError(f"'{name}' is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, what: str, limit: int) -> str:
    """Read and decode a text file of at most `limit` bytes."""
    return decode(read_bytes(path, what, limit), str(path))
