"""One paper's experiment: run its study and analyses, and set the results beside the print."""

import importlib
import json
import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Self

import pandas as pd

import jss
from experiments.shared.figures import plot_coverage
from experiments.shared.report import Report
from experiments.shared.results import Results

ROOT = Path(__file__).parents[2]
PAPERS = ("conditional-ge", "remaining-strength", "exp-rayleigh", "eled", "between-gl")
_KEPT = (
    "row table n_strength n_stress n_upper method reps mean bias mse length coverage lower upper resample_mean failed "
    "boundary poor_mcmc bias_mcse mse_mcse length_mcse true"
)


@dataclass(frozen=True)
class Paper:
    """A folder with a study and the paper's numbers, and the functions of its `analysis.py`."""

    folder: Path
    analyses: Sequence[Callable[[Report], None]]
    printed_reps: dict[str, int]

    @classmethod
    def named(cls, name: str) -> Self:
        package = name.replace("-", "_")
        script = importlib.import_module(f"experiments.{package}.analysis")
        return cls(ROOT / "experiments" / package, script.ANALYSES, script.PRINTED_REPS)

    def results(self, out: Path | None = None) -> Results:
        """What a run wrote to `out`, or else the full results that are in the tree."""
        return Results(self.folder, out or self.folder / "results", self.printed_reps)

    def run(self, sweep: Path, out: Path, scale: float) -> Results:
        """Run or resume the study in `sweep`, run the analyses, and write everything to `out`."""
        out.mkdir(parents=True, exist_ok=True)
        summary, study_seconds = self._simulate(sweep, scale)
        kept = summary[[name for name in _KEPT.split() if name in summary]].dropna(axis="columns", how="all")
        kept = kept.assign(true=summary["true"].map("{:.15g}".format))
        kept.to_csv(out / "simulation.csv", index=False, float_format="%.7g", lineterminator="\n")

        start, report = time.process_time(), Report(out)
        plot_coverage(report, summary)
        for analysis in self.analyses:
            analysis(report)
        report.numbers.to_csv(out / "analyses.csv", index=False, float_format="%.12g", lineterminator="\n")
        seconds = {"study": round(study_seconds), "analyses": round(time.process_time() - start)}
        run = {"cpu_seconds": seconds, "python": platform.python_version(), "jax": version("jax")}
        (out / "run.json").write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")

        results = self.results(out)
        (out / "tables.md").write_text(results.every_table(), encoding="utf-8")
        return results

    def _simulate(self, sweep: Path, scale: float) -> tuple[pd.DataFrame, float]:
        """The summary, and the CPU seconds of every sitting that went into it."""
        log, start = sweep.with_name("cpu_seconds.txt"), time.process_time()
        earlier = float(log.read_text()) if log.exists() and sweep.exists() else 0.0
        log.parent.mkdir(parents=True, exist_ok=True)
        try:
            # A quick run is mostly Python, in which more threads would only wait for each other.
            summary = jss.run_study(self.folder / "study.toml", sweep, scale=scale, workers=1 if scale < 1 else None)
        finally:
            seconds = earlier + time.process_time() - start
            log.write_text(f"{seconds:.1f}\n")
        return summary, seconds
