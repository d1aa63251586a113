"""Where the checkout is, and the folder beside it with other people's data, which may be absent."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
