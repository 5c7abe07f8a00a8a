"""The summary's arithmetic, on made-up results that hold every awkward case."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jss.sweeps.storage.chunks import Chunk, Span
from jss.sweeps.summary import summarise, to_csv
from jss.sweeps.tally import Moments, Tally


def results(size=1000):
    random = np.random.default_rng(1)
    failed = random.random(size) < 0.2
    failed[:10] = True  # a whole chunk of failures
    estimate = np.where(failed, np.nan, random.normal(0.52, 0.1, size))
    half = random.uniform(0.1, 0.2, size)
    return {
        "estimate": estimate,
        "se": half / 2,
        "lower": estimate - half,
        "upper": estimate + half,
        "resample_mean": estimate + 0.01,
        "too_high": estimate - half > 0.5,
        "too_low": estimate + half < 0.5,
        "failed": failed,
        "boundary": random.random(size) < 0.1,
        "poor_mcmc": random.random(size) < 0.3,
        "used": np.where(np.arange(size) % 4, 1, 0),
    }


def summary_of(columns, method="auto", labels=None):
    cell = {"labels": labels or {}, "model": {}, "truth": {}, "sizes": {}, "censoring": {}, "priors": {}}
    cell |= {"quantity": "reliability", "true": 0.5, "true_complement": 0.5, "reps": [1000]}
    record = {"methods": [{"label": method, "method": method, "options": {"level": 0.95}}], "cells": [cell]}
    tally = Tally(record)
    for start, stop in [(11, 700), (0, 10), (700, 1000), (10, 11)]:
        tally.add(
            Chunk(
                Span(0, start, stop, (0,)),
                ({name: c[start:stop] for name, c in columns.items()},),
                ("profile", "rstar"),
            )
        )
    return summarise(record, tally)


def test_failures_are_counted_and_the_rest_is_summarised():
    columns = results()
    row, good = summary_of(columns).iloc[0], pd.DataFrame(columns).query("not failed")
    error, covered = good["estimate"] - 0.5, (good["lower"] <= 0.5) & (good["upper"] >= 0.5)
    assert row["reps"] == 1000
    assert row["failed"] == pytest.approx(1 - len(good) / 1000)
    assert row["boundary"] == columns["boundary"].mean()
    for name, values in {"bias": error, "mse": error**2, "length": good["upper"] - good["lower"]}.items():
        assert [row[name], row[f"{name}_mcse"]] == pytest.approx([values.mean(), stats.sem(values)], rel=1e-12)
    assert [row["coverage"], row["coverage_mcse"]] == pytest.approx([covered.mean(), stats.sem(covered, ddof=0)])
    for name in ("too_high", "too_low", "lower", "upper", "resample_mean"):
        assert row[name] == pytest.approx(good[name].mean(), rel=1e-12)
    profiles = int((good.index % 4 == 0).sum())
    assert row["used"] == f"rstar {len(good) - profiles}, profile {profiles}"
    assert np.isnan(row["poor_mcmc"])
    assert summary_of(columns, "bayes")["poor_mcmc"][0] == columns["poor_mcmc"].mean()


def test_a_method_without_intervals_has_no_coverage():
    row = summary_of(results() | dict.fromkeys(["lower", "upper"], np.full(1000, np.nan))).iloc[0]
    assert row[["coverage", "too_high", "too_low", "length", "coverage_mcse"]].isna().all()
    assert np.isfinite(row["mse"])


def test_an_open_bound_has_infinite_length_and_finite_coverage():
    row = summary_of(results() | {"upper": np.full(1000, np.inf)}).iloc[0]
    assert row["length"] == np.inf
    assert 0 < row["coverage"] < 1


def test_a_row_where_everything_failed():
    row = summary_of(results() | {"failed": np.ones(1000, bool)}).iloc[0]
    assert (row["reps"], row["failed"]) == (1000, 1)
    assert row[["mean", "mse", "coverage"]].isna().all()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_moments_keep_their_digits(offset, scale):
    values = np.random.default_rng(0).normal(size=100)
    shifted = offset + scale * values
    merged = Moments.of(shifted[:30]).merge(Moments.of(shifted[30:]))
    assert merged.mcse / scale == pytest.approx(stats.sem(values), rel=1e-6)


def test_equal_values_have_no_spread():
    assert Moments.of(np.full(77, 0.1)).merge(Moments.of(np.full(23, 0.1))) == (100, 0.1, 0.0)


def test_csv_keeps_every_digit_and_runs_no_formula():
    table = summary_of(results(), labels={"=name": "=1+1", "shift": -2})
    back = pd.read_csv(io.StringIO(to_csv(table)))
    assert back.iloc[0, :2].to_dict() == {"'=name": "'=1+1", "shift": -2}
    assert repr(float(table["mse"][0])) in to_csv(table)
