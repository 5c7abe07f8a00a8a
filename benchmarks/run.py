"""Run every workload beside its peers: `make bench`. Name workloads to run only those.

On the CPU, each workload's rows replace its section of results.md as it finishes. The manual shows that file.
"""

import functools
import os
import platform
import re
import sys
from pathlib import Path

import jax

from benchmarks import (
    first_answers,
    groups,
    host,
    limit_states,
    own_families,
    posteriors,
    printed,
    regressions,
    researchers,
    scaling,
    throughput,
    waiting,
)

RESULTS = Path(__file__).with_name("results.md")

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
    "exact": researchers.exact,
    "objective": researchers.objective,
    "discrete": researchers.discrete,
    "paper": researchers.paper,
    "limit_states": limit_states.run,
    "scaling": scaling.run,
}


def line(row: dict) -> str:
    return f"| {' | '.join(str(value) for key, value in row.items() if key not in ('target', 'met'))} |"


def tables(rows: list[dict]) -> list[str]:
    """One table for each set of columns."""
    by_columns = {}
    for row in rows:
        by_columns.setdefault(tuple(key for key in row if key not in ("target", "met")), []).append(line(row))
    return [
        "\n".join([f"| {' | '.join(columns)} |", "|---" * len(columns) + "|", *lines])
        for columns, lines in by_columns.items()
    ]


def store(name: str, setting: str, rows: list[dict]) -> None:
    """Replace one workload's section, and leave the others with the settings in which they were measured."""
    _, *parts = re.split(r"^### `(\w+)`\n", RESULTS.read_text(encoding="utf-8"), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2])) | {name: "\n\n".join([setting, *tables(rows)])}
    text = "\n".join(f"### `{each}`\n\n{sections[each].strip()}\n" for each in WORKLOADS if each in sections)
    RESULTS.write_text(text, encoding="utf-8")


def processor() -> str:
    described = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    return found[1] if found else platform.machine()


def main(names: list[str]) -> None:
    if unknown := set(names) - WORKLOADS.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(WORKLOADS)}.")
    jax.config.update("jax_enable_compilation_cache", False)
    setting = (
        f"Python {platform.python_version()}, JAX {jax.__version__}, {os.cpu_count()} cores ({processor()}), "
        f"on the {jax.default_backend().upper()}."
    )
    print(setting)
    for name in names or WORKLOADS:
        rows = []
        for row in WORKLOADS[name]():
            verdict = f"{'met' if row['met'] else 'MISSED'}: {row['target']}" if "target" in row else ""
            print(line(row), verdict, flush=True)
            rows.append(row)
        if jax.default_backend() == "cpu":
            store(name, setting, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
