"""Finds the packages, which `pyproject.toml` cannot do for folders that are installed under other names."""

from setuptools import find_packages, setup

FOLDERS = {"kantor": "interface", **{f"kantor.{name}": name for name in ("compiler", "grammar", "runtime")}}

setup(
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder))],
)
