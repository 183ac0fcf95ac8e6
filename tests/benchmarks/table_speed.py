"""Time to load long tables, beside pandas reading the same file.

Run it as: python tests/benchmarks/table_speed.py [ROWS]
"""

import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import armillary as am

LAYOUTS = {
    "CSV, 6 decimals": ({"float_format": "%.6f"}, {}),
    "CSV, 17 digits": ({}, {}),
    "CSV, CRLF": ({"float_format": "%.6f", "lineterminator": "\r\n"}, {}),
    "spaces": ({"float_format": "%.6f", "sep": " "}, {"sep": r"\s+"}),
}


def seconds(*calls):
    """The median processor time of each, over five turns."""
    times = np.zeros((5, len(calls)))
    for turn, place in np.ndindex(times.shape):
        start = time.process_time()
        calls[place]()
        times[turn, place] = time.process_time() - start
    return np.median(times, axis=0)


def megabytes(path):
    tracemalloc.start()
    am.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def velocities(rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "BJD": 2455000 + np.sort(rng.uniform(0, 3000, rows)),
            "RV": rng.normal(0, 30, rows),
            "e_RV": rng.uniform(1, 3, rows),
            "inst": rng.choice(["HARPS", "HIRES"], rows),
        }
    )


def positions(rows):
    rng = np.random.default_rng(0)
    ranges = {
        "MJD": (55e3, 59e3),
        "sep": (500, 600),
        "e_sep": (1, 3),
        "pa": (0, 360),
        "e_pa": (1, 2),
    }
    return pd.DataFrame({name: rng.uniform(*ends, rows) for name, ends in ranges.items()})


def main(rows):
    print("table, layout, rows, columns, armillary (s), pandas (s), ratio, peak (MB)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        plain = next(iter(LAYOUTS))
        cases = [(velocities, name, rows, 4) for name in LAYOUTS]
        cases += [(velocities, plain, rows, 3), (velocities, plain, rows // 4, 4)]
        for table, name, count, width in [*cases, (positions, plain, rows, 5)]:
            written, read = LAYOUTS[name]
            table(count).iloc[:, :width].to_csv(path, index=False, **written)
            ours, theirs = seconds(partial(am.load, path), partial(pd.read_csv, path, **read))
            figures = f"{ours:.2f}, {theirs:.2f}, {ours / theirs:.2f}, {megabytes(path):.0f}"
            print(f"{table.__name__}, {name}, {count}, {width}, {figures}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
