"""A tiny version of each paper's target, and checks on the results that are in the tree.

Compiling every method for every model takes minutes. So the tiny version reads and checks the whole study, but runs
only the MLE column of its first cell, and the first of its analyses.
"""

import dataclasses
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import jss
from experiments.shared.agreement import compare_cells, compare_numbers, read_as_written
from experiments.shared.pages import OVERVIEW, fresh_overview
from experiments.shared.paper import PAPERS, ROOT, Paper

ROWS = dict(zip(PAPERS, (13, 60, 186, 54, 52)))


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.slow
def test_the_true_value_of_every_design_row(name):
    folder = Paper.named(name).folder
    ours = [cell["true"] for cell in jss.read_study(folder / "study.toml")._true]
    assert len(ours) == ROWS[name]
    np.testing.assert_allclose(ours, pd.read_csv(folder / "printed.csv")["reference"], rtol=1e-9, atol=0)


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.slow
def test_a_tiny_run(name, tmp_path):
    paper = Paper.named(name)
    folder = shutil.copytree(paper.folder, tmp_path / "paper", ignore=shutil.ignore_patterns("results"))
    read_as_written(folder / "cells.csv").head(1).assign(methods="MLE").to_csv(folder / "cells.csv", index=False)
    study = (folder / "study.toml").read_text(encoding="utf-8")  # its table of priors serves other cells' models too
    (folder / "study.toml").write_text(study.partition("[priors]")[0], encoding="utf-8")
    tiny = dataclasses.replace(paper, folder=folder, analyses=paper.analyses[:1])

    results = tiny.run(tmp_path / "sweep", tmp_path / "out", scale=0.25)

    (ours,), full = results.summary.itertuples(), paper.results().summary.set_index(["row", "method"]).loc[1, "MLE"]
    assert ours.failed == 0 and abs(ours.mse - full["mse"]) < 4 * ours.mse_mcse
    computed = results.references.dropna(subset="jss")
    assert computed["agrees"].all() and len(computed) >= {"remaining-strength": 0, "eled": 0}.get(name, 15)
    assert "MLE MSE" in (tmp_path / "out" / "tables.md").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "coverage.png").stat().st_size > 1000


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("target", "arguments"),
    [
        *((name, [name]) for name in PAPERS),
        ("papers", PAPERS),
        ("papers-full", [*(f"{name} --full" for name in PAPERS), "--pages"]),
    ],
)
def test_each_target_runs_its_experiment(target, arguments):
    command = ["make", "--dry-run", "--no-print-directory", target, "PYTHON=python"]
    recipe = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert sorted(re.findall(r"-m experiments (.*\S)", recipe)) == sorted(arguments)


@pytest.mark.parametrize("name", PAPERS)
def test_the_stored_analyses_agree_with_their_references(name):
    references = Paper.named(name).results().references
    assert references["agrees"].all(), references[~references["agrees"]]


def test_the_pages_show_the_stored_results():
    assert OVERVIEW.read_text(encoding="utf-8") == fresh_overview(), "run python -m experiments --pages"


@pytest.mark.parametrize(
    ("measure", "value", "reps", "agrees"),
    [
        ("mean", "1.0420", 1000, True),  # three standard errors of the difference are 0.0424
        ("mean", "1.0430", 1000, False),
        ("mean", "1.0430", 100, True),
        ("mean", "1.1", 1000, False),
        ("mse", "0.0000", 1000, True),  # by rounding
        ("mse", "0.00000", 1000, False),
        ("coverage", "0.920", 1000, True),
        ("coverage", "0.910", 1000, False),
    ],
)
def test_agreement_allows_for_both_errors_and_rounding(measure, value, reps, agrees):
    ours = {"table": 1, "reps": 1000, "failed": 0, "mean": 1, "bias_mcse": 0.01, "mse": 4e-5, "mse_mcse": 1e-6}
    cell = {"row": 1, "method": "MLE"}
    theirs = {**cell, "measure": measure, "value": value, "reps": reps}
    table = compare_cells(pd.DataFrame([{**cell, **ours, "coverage": 0.95}]), pd.DataFrame([theirs]))
    assert list(table["agrees"]) == [agrees]


def test_a_wrong_or_missing_number_does_not_agree():
    references = pd.DataFrame({"analysis": "a", "item": list("wxyz"), "reference": "0.5"})
    numbers = pd.DataFrame({"analysis": "a", "item": list("wxy"), "jss": [0.5, 0.5001, 0.57], "mcse": [0, 0, 0.01]})
    assert list(compare_numbers(numbers, references)["agrees"]) == [True, False, True, False]


@pytest.mark.parametrize("name", PAPERS)
def test_the_stored_results_have_the_papers_counts_and_chains_that_mix(name):
    paper = Paper.named(name)
    summary = paper.results().summary
    assert (summary["reps"] >= summary["method"].map(paper.printed_reps).fillna(1000)).all()
    assert not (summary.filter(["poor_mcmc"]) >= 0.05).any(axis=None)
