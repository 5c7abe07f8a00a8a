"""Run every workload beside its peers: `make bench`. Name workloads to run only those.

A full run on the CPU rewrites the tables in docs/validation/speed.md.
"""

import functools
import os
import platform
import sys

import jax

from benchmarks import (
    first_answers,
    groups,
    host,
    own_families,
    posteriors,
    printed,
    regressions,
    scaling,
    throughput,
    waiting,
)
from tools.pages import DOCS, replace_between_marks

WORKLOADS = {
    "logistics": throughput.logistics,
    "pairs": throughput.pairs,
    "bootstrap": throughput.bootstrap,
    "weibull": throughput.weibull_fits,
    "posteriors": posteriors.posteriors,
    "first_table": throughput.first_table,
    "twins": own_families.twins,
    **{f"study_{name}": functools.partial(own_families.study, name) for name in printed.TWINS},
    "again": own_families.again,
    "batches": own_families.batches,
    "host": host.shares,
    "first_answers": first_answers.commands,
    "first_in_python": first_answers.in_python,
    "command": waiting.command,
    "large": waiting.large_samples,
    "groups": groups.by,
    "regressions": regressions.batch,
    "large_regression": regressions.large,
    "scaling": scaling.run,
}


def line(row: dict) -> str:
    return f"| {' | '.join(str(value) for key, value in row.items() if key not in ('target', 'met'))} |"


def table(rows: list[dict], columns: list[str]) -> str:
    return "\n".join([f"| {' | '.join(columns)} |", "|---" * len(columns) + "|", *map(line, rows)])


def main(names: list[str]) -> None:
    jax.config.update("jax_enable_compilation_cache", False)
    setting = (
        f"Python {platform.python_version()}, JAX {jax.__version__}, {os.cpu_count()} cores ({platform.machine()}), "
        f"on the {jax.default_backend().upper()}."
    )
    print(setting)
    rows = []
    for name in names or WORKLOADS:
        for row in WORKLOADS[name]():
            verdict = f"{'met' if row['met'] else 'MISSED'}: {row['target']}" if "target" in row else ""
            print(line(row), verdict, flush=True)
            rows.append(row)
    if not names and jax.default_backend() == "cpu":
        races, others = [row for row in rows if "Peer" in row], [row for row in rows if "Peer" not in row]
        text = [setting, table(races, list(races[0])[:7]), table(others, ["Measure", "Figure"])]
        replace_between_marks(DOCS / "validation/speed.md", "figures", "\n\n".join(text))


if __name__ == "__main__":
    main(sys.argv[1:])
