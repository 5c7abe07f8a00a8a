"""A sweep stored by the first release. These tests pin the folder's format and the random numbers behind it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from jss.io.stored_sweep import StoredSweep
from jss.io.study import run_study
from jss.sweeps import tasks

STORED = Path(__file__).with_name("version1")


def check_summary(table):
    written = pd.read_csv(STORED / "summary.csv").fillna({"censoring.strength": ""})
    pd.testing.assert_frame_equal(table[written.columns], written, rtol=1e-10, atol=1e-14)


def test_it_opens():
    check_summary(StoredSweep(STORED).summary())


def test_its_study_resumes_it_with_nothing_to_compute(tmp_path, monkeypatch):
    monkeypatch.delattr(tasks, "run_replicates")
    check_summary(run_study(STORED / "study.toml", shutil.copytree(STORED, tmp_path / "copy")))


def test_the_data_drawn_now_give_the_estimates_stored_then():
    sweep = StoredSweep(STORED)
    stored = sweep.replicates().query("method == 'delta' and replicate == 13")["estimate"]
    complete, censored = sweep.data(0, 13), sweep.data(1, 13)
    mean_strengths = [complete["strength"].mean(), censored["strength"].lower.sum() / 7]
    by_hand = [mean / (mean + data["stress"].mean()) for mean, data in zip(mean_strengths, (complete, censored))]
    assert stored.tolist() == pytest.approx(by_hand, rel=1e-7)
