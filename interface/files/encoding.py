"""From a file to text, however it was saved."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from kantor.runtime.errors import KantorError, suggestion

MAX_BYTES, _USUAL_BYTES = 64 * 2**20, 2**16
_BLOCK, _OPENING = 2**18, 100_000

CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp1250", "mac-roman", "cp850", "cp866", "koi8-r", "cp932", "gbk")

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_CODES = bytes([*range(0x09), *range(0x0E, 0x1A)])
_PLAIN = re.compile(rb"[\t\n -~]*+")
_DECLARED = re.compile(rb"(?:.*\n)?[ \t]*(?:#|//).*?\b(?:en)?coding[:=][ \t]*([-\w.]+)")
BACKSLASHES = "between double quotes a backslash starts an escape; write a path with /, as in C:/data/a.csv"


class Guess(NamedTuple):
    """The code page taken for a file that is not Unicode and does not say what it is."""

    code_page: str
    is_evident: bool


def read_bytes(path: Path | None) -> bytes:
    """A file's content, or standard input's."""
    with naming(path):
        if path is not None:
            with open(path, "rb", _USUAL_BYTES) as file:
                # Asking for the most at once would allocate it.
                if len(content := file.read(_USUAL_BYTES)) == _USUAL_BYTES:
                    content += file.read(MAX_BYTES + 1)
        elif hasattr(sys.stdin, "buffer"):
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            content = sys.stdin.read(MAX_BYTES + 1).encode() if sys.stdin else b""
    if len(content) > MAX_BYTES:
        raise KantorError(f"{path or 'standard input'}: the file is larger than {MAX_BYTES >> 20} MB, the limit")
    return content


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Turns the system's errors into ours."""
    try:
        yield
    except KantorError:
        raise
    except FileNotFoundError:
        raise KantorError(_missing(path or Path())) from None
    except (OSError, ValueError) as error:
        raise KantorError(f"{path or 'standard input'}: {getattr(error, 'strerror', None) or error}") from None


def _missing(path: Path) -> str:
    if re.search(r"[\0-\x1f]", str(path)):
        return f"{str(path)!r}: no such file; {BACKSLASHES}"
    return f"{path}: no such file{_nearest_file(path)}"


def _nearest_file(path: Path) -> str:
    try:
        return suggestion(path.name, [file.name for file in path.parent.iterdir() if file.stem[:1] == path.stem[:1]])
    except OSError:
        return ""


def decode(content: bytes, name: str) -> tuple[str, Guess | None]:
    """The text with plain line ends, and the guess that it rests on, if any."""
    if _PLAIN.fullmatch(content) and not _declared(content):
        return content.decode(), None
    blocks, guess = decode_blocks(io.BytesIO(content), name, None)
    return b"".join(blocks).decode(), guess


def decode_blocks(file: BinaryIO, name: str, encoding: str | None) -> tuple[list[bytes], Guess | None]:
    """As `decode`, but in blocks of whole lines in UTF-8, so that a long text is held only once."""
    opening, guess = file.read(_OPENING), None
    encoding = _marked(opening) or encoding or _declared(opening)
    try:
        blocks = list(map(_composed, _pieces(file, encoding or "utf-8", "strict")))
    except (LookupError, ValueError):
        if encoding:
            blocks = [_composed(_at_once(file, name, encoding))]
        else:
            guess = _guess(opening)
            blocks = list(map(_composed, _pieces(file, guess.code_page, "replace")))
    if any(map(_is_binary, blocks)):
        raise KantorError(f"{name}: this is no text file{'; save it as CSV' * opening.startswith(b'PK')}")
    blocks = blocks or [b""]
    blocks[0] = blocks[0].decode().lstrip("\ufeff").encode()
    blocks[-1] = blocks[-1].rstrip(b"\x1a")  # DOS ended a file with Ctrl-Z
    return blocks, guess


def reread_blocks(file: BinaryIO, code_page: str) -> list[bytes]:
    """A text that `decode_blocks` has accepted, in another code page."""
    return ["\n".join([*piece.splitlines(), ""]).encode() for piece in _pieces(file, code_page, "replace")]


def _pieces(file: BinaryIO, encoding: str, errors: str) -> Iterator[str]:
    file.seek(0)
    text = io.TextIOWrapper(file, codecs.lookup(encoding).name, errors)
    try:
        while piece := text.read(_BLOCK):
            yield piece + text.readline()
    finally:
        text.detach()


def _at_once(file: BinaryIO, name: str, encoding: str) -> str:
    """Only so does an error tell its place in the file, and does UTF-16 need no mark."""
    file.seek(0)
    try:
        return file.read().decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except LookupError:
        raise KantorError(f"{name}: unknown encoding {encoding!r}") from None
    except ValueError as error:
        raise KantorError(f"{name}: the file is not valid {encoding}: {error}") from None


def _composed(text: str) -> bytes:
    return unicodedata.normalize("NFC", text).encode(errors="replace")  # macOS writes ö as two characters


def _is_binary(block: bytes) -> bool:
    return len(block.translate(None, _CONTROL_CODES)) < len(block)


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
    words = [word for word in re.findall(rb"[A-Za-z\xc0-\xd6\xd8-\xff]{3,}", content) if not word.isascii()]
    foreign = [word for word in words if min(word) > 127]
    if 2 * len(foreign) <= len(words):
        return Guess("cp1252", bool(words))
    # Greek's accented vowels are where Cyrillic has capitals, which do not follow small letters.
    return Guess("cp1253" if re.search(rb"[\xe0-\xff][\xdc-\xdf]", b" ".join(foreign)) else "cp1251", True)
