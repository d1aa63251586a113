"""Machine code and parser tables on disk. Any fault here costs only the time to build them again."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from .atomic import write_whole

_UNTRUSTED = "[0-9a-f]" * 24 + ".bin"
"""Files with these shorter names are keyed by the sources on disk, and may hold other code than those describe."""


def cached(key: str, build: Callable[[], bytes]) -> bytes:
    """The bytes stored under `key`; built and stored if they are missing or damaged."""
    with contextlib.suppress(OSError, RuntimeError):
        stored = _path(key).read_bytes()
        if stored[:32] == _digest(key, stored[32:]):
            return stored[32:]
    code = build()
    with contextlib.suppress(OSError, RuntimeError):
        _store(_path(key), _digest(key, code) + code)
    return code


def _path(key: str) -> Path:
    """Raises RuntimeError where there is no home directory."""
    folder = os.environ.get("KANTOR_CACHE_DIR")
    if not folder:
        folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kantor")
    return Path(folder) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.bin"


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _store(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_whole(path, [content])
    for stale in path.parent.glob(_UNTRUSTED):
        stale.unlink()
