"""From a file to text, however it was saved."""

import codecs
import re
import sys
import unicodedata
from pathlib import Path
from typing import NamedTuple

from kantor.runtime.errors import KantorError, suggestion

MAX_BYTES, _USUAL_BYTES = 64 * 2**20, 2**16

CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp1250", "mac-roman", "cp850", "cp866", "koi8-r", "cp932", "gbk")

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"(?:.*\n)?[ \t]*(?:#|//).*?\b(?:en)?coding[:=][ \t]*([-\w.]+)")
_BINARY = re.compile(r"[\0-\x08\x0e-\x19]")
BACKSLASHES = "between double quotes a backslash starts an escape; write a path with /, as in C:/data/a.csv"


class Guess(NamedTuple):
    """The code page taken for a file that is not Unicode and does not say what it is."""

    code_page: str
    is_evident: bool


def read_bytes(path: Path | None) -> bytes:
    """A file's content, or standard input's."""
    try:
        if path is not None:
            with path.open("rb") as file:
                # Asking for the most at once would allocate it.
                if len(content := file.read(_USUAL_BYTES)) == _USUAL_BYTES:
                    content += file.read(MAX_BYTES + 1)
        elif hasattr(sys.stdin, "buffer"):
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            content = sys.stdin.read(MAX_BYTES + 1).encode() if sys.stdin else b""
    except FileNotFoundError:
        raise KantorError(_missing(path or Path())) from None
    except (OSError, ValueError) as error:
        raise KantorError(f"{path or 'standard input'}: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > MAX_BYTES:
        raise KantorError(f"{path or 'standard input'}: the file is larger than {MAX_BYTES >> 20} MB, the limit")
    return content


def _missing(path: Path) -> str:
    if re.search(r"[\0-\x1f]", str(path)):
        return f"{str(path)!r}: no such file; {BACKSLASHES}"
    return f"{path}: no such file{_nearest_file(path)}"


def _nearest_file(path: Path) -> str:
    try:
        return suggestion(path.name, [file.name for file in path.parent.iterdir() if file.stem[:1] == path.stem[:1]])
    except OSError:
        return ""


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, Guess | None]:
    """The text with plain line ends, and the guess that it rests on, if any."""
    guess = None
    encoding = _marked(content) or encoding or _declared(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise KantorError(f"{name}: unknown encoding {encoding!r}") from None
    except ValueError as error:
        if encoding:
            raise KantorError(f"{name}: the file is not valid {encoding}: {error}") from None
        guess = _guess(content)
        text = content.decode(guess.code_page, "replace")
    if _BINARY.search(text):
        raise KantorError(f"{name}: this is no text file{'; save it as CSV' * content.startswith(b'PK')}")
    text = unicodedata.normalize("NFC", text)  # macOS writes ö as two characters
    # DOS ended a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guess


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if 8 * abs(even - odd) > len(content[:400]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(content: bytes) -> str | None:
    found = _DECLARED.match(content[:400])
    return found[1].decode() if found else None


def _guess(content: bytes) -> Guess:
    """Western words mix accented letters with ASCII; Cyrillic and Greek words have no ASCII."""
    words = [word for word in re.findall(rb"[A-Za-z\xc0-\xd6\xd8-\xff]{3,}", content[:100_000]) if not word.isascii()]
    foreign = [word for word in words if min(word) > 127]
    if 2 * len(foreign) <= len(words):
        return Guess("cp1252", bool(words))
    # Greek's accented vowels are where Cyrillic has capitals, which do not follow small letters.
    return Guess("cp1253" if re.search(rb"[\xe0-\xff][\xdc-\xdf]", b" ".join(foreign)) else "cp1251", True)
