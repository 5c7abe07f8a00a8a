"""What the checks of a file's meaning add to a whole command: `python -m benchmarks.file_checks`.

Each command runs in a new process, with a clock round the checks, so both times come from the same run.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tools.pages import DOCS, replace_between_marks

TARGET = 0.1
ROUNDS = 3
TIMED_COMMAND = """
import sys, time
from jss.io.tables import reading

spent = []

def timed(check):
    def run(*arguments):
        start = time.process_time()
        result = check(*arguments)
        spent.append(time.process_time() - start)
        return result
    return run

reading.survey, reading.joined = timed(reading.survey), timed(reading.joined)
from jss.cli import main

try:
    main()
finally:
    print(sum(spent), time.process_time())
"""
WIDE = ["--strength", "strength", "--stress", "stress"]
LONG = ["--group", "kind", "--value", "strength", "--strength", "new", "--stress", "old"]


def table(rows: int, others: int) -> pd.DataFrame:
    """Strengths and stresses, with as many other columns: labels, settings and measurements in turn."""
    random = np.random.default_rng(0)
    kinds = (
        lambda: random.choice(list("ABCDE"), rows),
        lambda: random.choice([20, 80], rows),
        lambda: random.normal(3, 0.1, rows).round(2),
    )
    columns = {"id": range(1, rows + 1), "kind": np.repeat(["new", "old"], rows // 2)}
    columns |= {"strength": random.normal(520, 18, rows).round(1), "stress": random.normal(400, 30, rows).round(1)}
    return pd.DataFrame(columns | {f"other {at}": kinds[at % 3]() for at in range(others - 2)})


def times(arguments: list[str], cache: str) -> np.ndarray:
    """The CPU seconds of the checks, and of the whole process."""
    command = [sys.executable, "-c", TIMED_COMMAND, "fit", *arguments, "--family", "normal", "--json"]
    environment = os.environ | {"JSS_PROGRAM_DIR": cache}
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    return np.array(done.stdout.splitlines()[-1].split(), float)


def main() -> bool:
    lines, worst = ["| File | Checks | Whole command | They add |", "|---|---|---|---|"], 0.0
    with tempfile.TemporaryDirectory() as folder:
        for rows, others, options in [
            (30, 8, WIDE),
            (5_000, 8, LONG),
            (5_000, 40, WIDE),
            (100_000, 8, WIDE),
            (100_000, 8, LONG),
        ]:
            table(rows, others).to_csv(path := Path(folder) / "data.csv", index=False)
            runs = np.array([times([str(path), *options], folder) for _ in range(1 + ROUNDS)])[1:]
            (checks, whole), added = np.median(runs, 0), np.median(runs[:, 0] / (runs[:, 1] - runs[:, 0]))
            name = f"{rows:,} rows, {'long' if options is LONG else 'wide'}, {others + 2} columns"
            lines.append(f"| {name} | {1e3 * checks:.0f} ms | {whole:.2f} s | {added:.1%} |")
            print(lines[-1], flush=True)
            worst = max(worst, added)
    replace_between_marks(DOCS / "validation/false-alarms.md", "cost", "\n".join(lines))
    return worst < TARGET


if __name__ == "__main__":
    sys.exit(int(not main()))
