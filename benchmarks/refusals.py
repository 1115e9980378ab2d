"""How long `glfr minrank` takes to refuse a file that is past a limit, start-up included.

The slow cases are just under the size limit, and break another limit only in their last line.
The peer is the same command on an empty file.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

TEXT, JSON = 2 * 2**20, 32 * 2**20


def filled(size, head, unit, tail):
    return head + unit * ((size - len(head) - len(tail)) // len(unit)) + tail


def late_faults(width):
    row = ["1"] * width
    listed, typed = ", ".join(row), "+".join(f"w{i + 1}" for i in range(width))
    header = ",".join(["user", "role", *typed.split("+")])
    return {
        "typed": filled(TEXT, "Z1 = ", typed + ",\n", "w2001"),
        "CSV": filled(TEXT, header + "\n", f"1,cache,{','.join(row)}\n", "1001,cache"),
        "MATLAB": filled(TEXT, "P{1} = [", " ".join(row) + ";\n", "];\nP{1001} = [];"),
        "JSON": filled(JSON, '{"caches": [[', f"[{listed}], ", f'[{listed}]]], "F": 2001}}'),
    }


GROUPS = {
    "declared sizes": {
        "DIMACS": "p edge 1000000000 0",
        "JSON": '{"caches": [[]], "F": 1000000000}',
        "typed": "Z1 = w1..w999999999",
        "MATLAB": "P1 = zeros(1000000000, 5)",
    },
    "too many bytes": {
        "typed": filled(2 * TEXT, "Z1 = ", "w1,\n", "w1"),
        "JSON": filled(2 * JSON, '{"caches": [[', "1, ", "1]]}"),
    },
    "a late fault, rows of 50 entries": late_faults(50),
    "a late fault, rows of 1 entry": late_faults(1),
}


def seconds(path, text, cause):
    path.write_text(text)
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "glfr", "minrank", path], capture_output=True)
    if cause not in done.stderr:
        raise SystemExit(f"not refused as expected: {done.stderr}")
    return time.perf_counter() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        floor = min(seconds(path, "", b"empty") for _ in range(3))
        print(f"an empty file: {floor:.1f} s")
        for group, texts in GROUPS.items():
            times = {name: seconds(path, text, b"limit") for name, text in texts.items()}
            listed = ", ".join(f"{name} {t:.1f} s ({t / floor:.1f} x)" for name, t in times.items())
            print(f"{group}: {listed}")
