"""Replacing a file so that no reader, and no crash, ever finds half of it."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """Raises OSError, and leaves the file as it was, if that cannot be done."""
    draft = path.with_name(f"{path.name}.{os.urandom(4).hex()}.draft")
    try:
        with open(draft, "xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def drafts(path: Path) -> Iterable[Path]:
    """What processes left behind that were killed while they wrote this file."""
    return path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 8}.draft")
