"""Solve, certify and check every row of tests/data/optima.csv, in processor time.

Run: python benchmarks/certificates.py
"""

import csv
import tempfile
import time
from collections import Counter
from pathlib import Path

import glfr

ROWS = Path(__file__).parent.parent / "tests" / "data" / "optima.csv"
SIDES = ("lower", "upper")


def main() -> None:
    seconds, rules, size = Counter(), Counter(), 0

    def timed(name, function, *arguments, **settings):
        started = time.process_time()
        outcome = function(*arguments, **settings)
        seconds[name] += time.process_time() - started
        return outcome

    with open(ROWS, newline="") as file, tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder) / "certificate.json", list(csv.DictReader(file))
        for row in rows:
            result = timed("solve", glfr.solve, **{letter: int(row[letter]) for letter in "KFLM"})
            certificate = timed("certify", glfr.certify, result, path)
            bounds = {certificate["lower"], certificate["upper"], int(row["optimum"])}
            if not timed("check", glfr.check, path) or len(bounds) > 1 or certificate["notes"]:
                raise SystemExit(f"not fully certified: {row}")
            rules.update(f"{side} by {certificate[f'{side}_proof']['rule']}" for side in SIDES)
            size += path.stat().st_size
    print(f"{len(rows)} rows certified with their own caches, in {size:,} bytes")
    print(", ".join(f"{name} {spent:.1f} s" for name, spent in seconds.items()))
    print(", ".join(f"{rule}: {count}" for rule, count in sorted(rules.items())))


if __name__ == "__main__":
    main()
