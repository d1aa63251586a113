import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from kantor.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def objects(self, number=float):
        """Each line of the output as strict JSON."""
        return [json.loads(line, parse_float=number, parse_constant=pytest.fail) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line, without the word `kantor`, in a fresh folder that holds the examples."""
    shutil.copytree(Path(__file__).parents[3] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return run
