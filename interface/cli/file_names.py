"""A file of its own for each of several problems, also where a file system ignores case or Unicode's spellings."""

import functools
import hashlib
import os
import re
import unicodedata
from argparse import Namespace
from pathlib import Path

from kantor.problem import Problem


def path_for(path: Path, problem: Problem, args: Namespace) -> Path:
    """With the problem's name after the stem, and a tag after that if another name would be taken for it."""
    if not args.several:
        return path
    folded = _folded(problem.name)
    collides = any(name != problem.name and _folded(name) == folded for name in args.names)
    return _tagged(path, problem.name) if collides else _plain(path, problem.name)


def checkpoint_for(path: Path, problem: Problem, args: Namespace) -> Path:
    """A saved search is found with or without its tag, whichever other problems the file had then."""
    if args.several:
        ends = ("-min", "-max") if args.command == "range" else ("",)
        # Unlike `exists`, a listing tells Fit from fit on every file system.
        present = set(os.listdir(path.parent))
        for saved in (_tagged(path, problem.name), _plain(path, problem.name)):
            if any(saved.with_stem(saved.stem + end).name in present for end in ends):
                return saved
    return path_for(path, problem, args)


def _plain(path: Path, name: str) -> Path:
    return path.with_stem(f"{path.stem}-{_escaped(name)}")


def _tagged(path: Path, name: str) -> Path:
    tag = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:8]
    return path.with_stem(f"{path.stem}-{_escaped(name)}~{tag}")


def _escaped(name: str) -> str:
    """As in a URL."""
    return re.sub(r"[^\w.-]", lambda match: f"%{ord(match[0]):02X}", name)


@functools.cache
def _folded(name: str) -> str:
    # Windows compares in upper case, and macOS in a folded normal form.
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", _escaped(name)).upper().casefold())
