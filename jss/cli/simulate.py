"""`jss simulate`: run a study file into a folder, and write its tables and plots."""

from __future__ import annotations

import itertools
import json
import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING

import click

from jss.cli.console import show_json
from jss.escape import for_terminal

if TYPE_CHECKING:
    import pandas as pd

_INTERRUPTED = 128 + signal.SIGINT
_MOST_PAGES = 5
_MOST_ROWS_SHOWN = 100
_COUNT = click.IntRange(min=1)


@click.command()
@click.argument("study_file", metavar="STUDY.toml", type=click.Path(path_type=Path))
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), help="Folder for the results.")
@click.option("--check", is_flag=True, help="Check the study file and stop. Needs no --out.")
@click.option("--reps", metavar="N", type=_COUNT, help="Replicates in each cell, in place of the file's reps.")
@click.option(
    "--families", metavar="FILE.py", type=click.Path(path_type=Path), help="Python file of your own families."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option(
    "--workers", metavar="N", type=_COUNT, help="Threads on this machine. [default: enough for every core or GPU]"
)
@click.option("--chunk-size", metavar="N", type=_COUNT, help="Replicates in a chunk. [default: a second of work]")
@click.option("--replicates", is_flag=True, help="Also write every replicate's result to DIR/replicates.csv.")
@click.option("--plots/--no-plots", default=True, help="Plot coverage, length and MSE. [default: plots]")
@click.option("--progress/--no-progress", default=None, help="Draw a progress bar. [default: on a terminal]")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def simulate(
    study_file: Path,
    out: Path | None,
    check: bool,
    reps: int | None,
    families: Path | None,
    scheduler: str | None,
    workers: int | None,
    chunk_size: int | None,
    replicates: bool,
    plots: bool,
    progress: bool | None,
    as_json: bool,
) -> None:
    """Run a simulation study.

    Writes summary.csv, summary.md, summary.tex and plots to DIR. Run it again to resume after an interruption, or with
    more replicates to extend. A study file with a `families` key runs that Python file.
    """
    if out is None and not check:
        raise click.UsageError("Missing option '--out'.")
    if scheduler or check:
        os.environ["JAX_PLATFORMS"] = "cpu"  # this machine's accelerators may belong to the workers
    try:
        from jss.io.study import read_study

        study = read_study(study_file, families=families).resized(reps)
        if check or out is None:
            click.echo(json.dumps({"valid": True}) if as_json else for_terminal(f"{study_file} is valid: {study}"))
            return
        table = study.run(out, client=scheduler, workers=workers, chunk_size=chunk_size, progress=progress)
        _write(table, out, plots=plots, replicates=replicates)
    except KeyboardInterrupt:
        # Threads must finish the chunk or the compilation that they are in. A second Ctrl-C need not wait for that.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        click.echo("\nInterrupted. Finished chunks are kept: run the same command to resume.", err=True)
        raise SystemExit(_INTERRUPTED) from None
    _show(table, out, as_json=as_json)


def _write(table: pd.DataFrame, out: Path, *, plots: bool, replicates: bool) -> None:
    from jss.io.stored_sweep import StoredSweep
    from jss.report.sweep_plots import MEASURES, PANELS_PER_PAGE, by_setting, pages
    from jss.report.sweep_tables import sweep_table
    from jss.sweeps.storage.folder import Folder
    from jss.sweeps.summary import to_csv

    folder = Folder(out)
    folder.write("summary.md", sweep_table(table, "markdown"))
    folder.write("summary.tex", sweep_table(table, "latex"))
    if replicates:
        folder.write("replicates.csv", to_csv(StoredSweep(out).replicates()))
    if not plots:
        return
    for measure in MEASURES:
        for number, image in enumerate(itertools.islice(pages(table, measure), _MOST_PAGES), 1):
            folder.write(f"{measure}.png" if number == 1 else f"{measure}-{number}.png", image)
    if (count := len(by_setting(table))) > (most := _MOST_PAGES * PANELS_PER_PAGE):
        click.echo(f"The plots show the first {most} of {count:,} settings. jss.plot.sweep draws any other.", err=True)


def _show(table: pd.DataFrame, out: Path, *, as_json: bool) -> None:
    from jss.report.sweep_tables import sweep_table

    if as_json:
        show_json({"out": str(out), "summary": table.to_dict("records")})
    else:
        if len(table) <= _MOST_ROWS_SHOWN:
            click.echo(sweep_table(table, "text", columns=["true", "bias", "mse", "length", "coverage", "failed"]))
        click.echo(for_terminal(f"The full table is in {out / 'summary.csv'}."))
    if failing := int((table["failed"] > 0).sum()):
        click.echo(
            f"Note: replicates failed in {failing} of {len(table)} rows, at most {100 * table['failed'].max():.3g}% of "
            "a row. Bias, MSE, length and coverage are over the others.",
            err=True,
        )
