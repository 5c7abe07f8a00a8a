import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jss.sweeps import tasks
from jss.sweeps.simulate import simulate
from jss.sweeps.study import Study
from jss.sweeps.tally import Tally

Z = stats.norm.ppf(0.975)


def same(left, right):
    pd.testing.assert_frame_equal(left.reset_index(drop=True), right.reset_index(drop=True), rtol=1e-10, atol=1e-14)


def test_columns_begin_as_the_design_says(uninterrupted):
    expected = "strength.rate stress.rate n_strength n_stress method reps true mean bias mse length coverage too_high "
    expected += "too_low failed boundary bias_mcse mse_mcse length_mcse coverage_mcse"
    assert list(uninterrupted.columns[:20]) == expected.split()
    assert uninterrupted["reps"].tolist() == [6000, 6000]
    assert uninterrupted["used"].tolist() == ["delta", "delta"]


@pytest.mark.parametrize(("row", "odds"), [(0, 3.0), (1, 1.0)])
def test_summary_agrees_with_the_exact_sampling_distribution(uninterrupted, row, odds):
    """With two exponentials the estimated odds are the true odds times an F(2n, 2m) variable."""
    result, true = uninterrupted.iloc[row], odds / (1 + odds)
    ratio = stats.f(20, 20).ppf((np.arange(200_000) + 0.5) / 200_000)
    estimate = odds * ratio / (1 + odds * ratio)
    half = Z * estimate * (1 - estimate) * np.sqrt(0.2)
    exact = {"bias": estimate - true, "mse": (estimate - true) ** 2, "length": 2 * half}
    exact["coverage"] = np.abs(estimate - true) <= half
    assert result["true"] == pytest.approx(true, rel=1e-9)
    for name, values in exact.items():
        assert abs(result[name] - values.mean()) < 4 * result[f"{name}_mcse"], name
        assert result[f"{name}_mcse"] == pytest.approx(values.std() / np.sqrt(6000), rel=0.1), name
    for name, share in {
        "too_high": np.mean(estimate - half > true),
        "too_low": np.mean(estimate + half < true),
    }.items():
        assert abs(result[name] - share) < 4 * np.sqrt(share / 6000), name


@pytest.mark.parametrize("running", [{"chunk_size": 777}, {"workers": 1}, {"workers": 3, "chunk_size": 100}])
def test_chunks_and_threads_change_only_rounding(study, uninterrupted, running):
    same(simulate(**study, **running), uninterrupted)


def test_a_repeat_gives_every_digit_again(study, uninterrupted):
    pd.testing.assert_frame_equal(simulate(**study), uninterrupted, check_exact=True)


def test_a_cell_does_not_depend_on_its_neighbours(study, uninterrupted):
    alone = simulate(**{**study, "truth": [{"stress.rate": 2.0, "strength.rate": 2.0}]})
    same(alone.drop(columns="cell"), uninterrupted.iloc[1:].drop(columns="cell"))


def test_seeds_and_cells_have_their_own_random_numbers(study):
    one, other = Study(**study), Study(**{**study, "seed": 6})
    samples = [one.data(0, 0), one.data(0, 1), one.data(1, 0), other.data(0, 0)]
    assert len({round(data["strength"][0] / data["strength"][1], 9) for data in samples}) == 4


def test_replicates_match_their_data_and_the_summary(study, uninterrupted):
    rows = Study(**study).replicates(1)
    assert rows["replicate"].tolist() == list(range(6000))
    assert set(rows["cell"]) == {1}
    assert rows["estimate"].mean() == pytest.approx(uninterrupted["mean"][1], rel=1e-12)
    data = Study(**study).data(1, 4321)
    by_hand = data["strength"].mean() / (data["strength"].mean() + data["stress"].mean())
    assert rows["estimate"][4321] == pytest.approx(by_hand, rel=1e-7)


def test_methods_with_their_own_options_and_reps_see_the_same_data(study):
    methods = ["delta", {"method": "delta", "level": 0.5, "reps": 40}]
    rows = Study(**{**study, "methods": methods, "reps": 100}).replicates(0)
    wide, narrow = rows[rows["method"] == "delta"], rows[rows["method"] == "delta(level=0.5)"]
    assert (len(wide), len(narrow)) == (100, 40)
    np.testing.assert_allclose(narrow["estimate"], wide["estimate"][:40], rtol=1e-12)
    np.testing.assert_allclose(narrow["upper"] - narrow["estimate"], stats.norm.ppf(0.75) * narrow["se"], rtol=1e-9)


def test_cells_carry_labels_and_choose_methods_and_reps(study):
    cells = [
        {"labels": {"table": 1}, "truth": {"stress.rate": 9}, "reps": 30},
        {"labels.table": 2, "sizes": 9, "methods": ["loose"]},
    ]
    methods = ["delta", {"method": "delta", "level": 0.5, "label": "loose"}]
    table = simulate(**{**study, "truth": study["truth"][0], "methods": methods, "reps": 50}, cells=cells)
    columns = ["table", "stress.rate", "n_stress", "method", "reps", "cell"]
    assert table[columns].values.tolist() == [
        [1, 9, 10, "delta", 30, 0],
        [1, 9, 10, "loose", 30, 0],
        [2, 3, 9, "loose", 50, 1],
    ]
    assert table["true"].tolist() == pytest.approx([0.9, 0.9, 0.75])


def test_censoring_reaches_the_data(study):
    cells = [{"censoring": {"strength": scheme}} for scheme in ({"failures": 7}, {"removals": [2, 0, 5]})]
    censored = Study(**{**study, "truth": study["truth"][0]}, cells=cells)
    assert [censored.data(cell, 0)["strength"].counts["exact"] for cell in (0, 1)] == [7, 3]


@pytest.mark.slow
def test_replicates_with_no_estimate_are_counted(study):
    """No strength fails before the test stops with probability exp(-n·rate·time), and then there is no maximum."""
    row = simulate(**{**study, "truth": study["truth"][0]}, censoring={"strength": {"time": 0.1}}).iloc[0]
    assert row["reps"] == 6000
    assert abs(row["failed"] - np.exp(-1)) < 4 * np.sqrt(np.exp(-1) * (1 - np.exp(-1)) / 6000)
    assert row["coverage"] + row["too_high"] + row["too_low"] == pytest.approx(1)


def test_resamples_do_not_depend_on_the_chunks(study):
    nested = {**study, "methods": [{"method": "bootstrap", "resamples": 50}], "reps": 30}
    table = simulate(**nested)
    same(simulate(**nested, chunk_size=7), table)
    assert table["resample_mean"].notna().all()


def test_resized_scales_every_count(study):
    methods = ["delta", {"method": "delta", "label": "few", "reps": 200}]
    small = Study(**{**study, "methods": methods})
    assert small.resized(scale=0.01).run()["reps"].tolist() == [60, 2, 60, 2]
    assert small.resized(300).run()["reps"].tolist() == [300, 200, 300, 200]


def test_progress_with_time_left_shows_only_on_a_terminal(study, capsys, monkeypatch):
    simulate(**study)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    simulate(**study, progress=False)
    assert capsys.readouterr() == ("", "")
    simulate(**study)
    out, err = capsys.readouterr()
    assert not out
    assert "12,000 of 12,000 results" in err
    assert "left]" in err


@pytest.mark.slow
def test_padding_small_cells_to_a_large_one_changes_only_rounding(study, monkeypatch):
    fast = {"method": "bayes", "kernel": "independence", "draws": 50}
    few = {**study, "truth": study["truth"][:1], "methods": ["delta", fast], "reps": 8}
    rooms, run = [], tasks.run_replicates
    monkeypatch.setattr(tasks, "run_replicates", lambda *given: rooms.append(given[0][0].widths) or run(*given))
    together = simulate(**{**few, "sizes": [10, 300]})
    assert len(set(rooms)) == 1
    same(together.iloc[:2], simulate(**{**few, "sizes": [10]}))


def test_cells_with_many_replicates_keep_their_own_width(study):
    large = Study(**{**study, "sizes": [10, 300], "reps": 10**7})
    record, cells = large._record(), [setting.cell for setting in large._settings]
    found = tasks.remaining(record, cells, large._methods, Tally(record))
    assert {task.room for task in found if task.cell.sizes["strength"] == 10} == {10}


def test_one_huge_cell_does_not_stop_the_others_from_sharing_a_program(study):
    mixed = Study(**{**study, "sizes": [10, 40, 70, 10**6], "reps": 5000})
    record, cells = mixed._record(), [setting.cell for setting in mixed._settings]
    assert {task.room for task in tasks.remaining(record, cells, mixed._methods, Tally(record))} == {70, 10**6}
