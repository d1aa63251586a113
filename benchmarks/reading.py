"""Time and peak memory of reading two columns from a data file, beside `np.loadtxt`.

    python benchmarks/reading.py [ROWS]

Each reading runs in a fresh process, on synthetic data. Times are CPU seconds; memory is the peak above the imports.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from kantor.files.data.columns import read_column

# The headings, a row, and what np.loadtxt must be told.
LAYOUTS = {
    "Commas, 6 decimals": ("t,y\n", "{t:.5f},{y:.6f}\n", {"delimiter": ","}),
    "Commas, `repr`": ("t,y\n", "{t!r},{y!r}\n", {"delimiter": ","}),
    "`np.savetxt`": ("# t y\n", "{t:.18e} {y:.18e}\n", {}),
    "Tabs": ("t\ty\n", "{t:.5f}\t{y:.6f}\n", {"delimiter": "\t"}),
    "Runs of blanks": ("t y\n", "{t:12.5f}{y:14.6f}\n", {}),
    "Quoted names, dates, CRLF": (
        "name,date,t,y\r\n",
        '"Probe {k}, left",2024-03-{day:02} 12:30,{t:.5f},{y:.6f}\r\n',
        {"delimiter": ",", "quotechar": '"', "usecols": (2, 3)},
    ),
    "Semicolons, decimal commas": (
        "t;y\n",
        "{t:.5f};{y:.6f}\n",
        {"delimiter": ";", "converters": lambda cell: float(cell.replace(",", "."))},
    ),
}


def write(path, layout, rows):
    headings, row, _ = LAYOUTS[layout]
    times = np.linspace(0, 6, rows)
    values = 2.5 * np.exp(-0.8 * times) + np.random.default_rng(0).normal(0, 0.02, rows)
    pairs = enumerate(zip(times.tolist(), values.tolist(), strict=True))
    text = headings + "".join(row.format(k=k, day=1 + k % 28, t=t, y=y) for k, (t, y) in pairs)
    path.write_text(text.replace(".", ",") if ";" in headings else text, newline="")


def with_kantor(path, layout):
    opened = {}
    return [read_column(path, name, opened=opened) for name in "ty"]


def with_numpy(path, layout):
    return np.loadtxt(path, skiprows=1, **LAYOUTS[layout][2])


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(read, path, layout):
    read(path.with_name("short.csv"), layout)  # imports
    baseline, start = peak_mib(), time.process_time()
    read(path, layout)
    return time.process_time() - start, peak_mib() - baseline


def in_fresh_process(function, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def main():
    rows = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    print("| Layout | File, MiB | kantor, s | `np.loadtxt`, s | Ratio | kantor, MiB | `np.loadtxt`, MiB |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for layout in LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "data.csv"
            write(path.with_name("short.csv"), layout, 100)
            in_fresh_process(write, path, layout, rows)  # a child starts with its parent's peak
            ours, our_peak = in_fresh_process(measure, with_kantor, path, layout)
            theirs, their_peak = in_fresh_process(measure, with_numpy, path, layout)
            times = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.1f}"
            print(f"| {layout} | {path.stat().st_size / 2**20:.0f} | {times} | {our_peak:.0f} | {their_peak:.0f} |")


if __name__ == "__main__":
    main()
