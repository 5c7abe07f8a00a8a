import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from jss.errors import InputError
from jss.report.sweep_plots import by_setting, pages, plot_sweep
from jss.report.sweep_tables import sweep_table


def summary(rates=(1.0, 2.0), sizes=((30, 30), (10, 10))):
    rows = [
        {"shape": 2.0, "rate": rate, "n_strength": n, "n_stress": m, "method": method, "reps": 10_000}
        | {"true": 1 / (1 + rate), "mean": 0.51234567, "bias": -0.00123456, "mse": 0.1 / n, "length": 0.4}
        | {"coverage": 0.95 - lost / n, "too_high": 0.03, "too_low": 0.02, "failed": 0.0, "boundary": 0.0}
        | {"bias_mcse": 0.00104, "mse_mcse": 0.00012, "length_mcse": 0.00031, "coverage_mcse": 0.0022, "level": 0.95}
        for rate in rates
        for n, m in sizes
        for method, lost in [("delta_link", 0.3), ("rstar", 0.0)]
    ]
    return pd.DataFrame(rows)


def markdown_rows(text):
    return [[cell.strip() for cell in line[2:-2].split(" | ")] for line in text.splitlines() if line.startswith("|")]


def test_markdown_prints_the_digits_that_the_monte_carlo_error_supports():
    text = sweep_table(summary())
    head, _, first, second, *rest = markdown_rows(text)
    assert head[:6] == ["rate", "n_strength", "n_stress", "method", "true", "bias"]
    assert first[:6] == ["1", "30", "30", "delta_link", "0.5000", "-0.0012 (0.0010)"]
    assert first[6:] == ["0.00333 (0.00012)", "0.40000 (0.00031)", "94.0 (0.2)", "3.0", "2.0", "0.0"]
    assert second[:4] == ["", "", "", "rstar"]
    assert len(rest) == 6
    assert "In every row: shape = 2, reps = 10000, level = 0.95." in text


def test_rare_failures_tiny_numbers_and_missing_values_stay_visible():
    table = summary().assign(failed=1e-4, mse=3.21e-20, mse_mcse=1.5e-21, true_complement=3e-12, coverage=np.nan)
    row = markdown_rows(sweep_table(table, columns=["true", "mse", "coverage", "failed"]))[2]
    assert row[4:] == ["1 - 3.00e-12", "3.21e-20 (1.5e-21)", "", r"\<0.1"]
    assert r"$3.21(15){\times}10^{-20}$" in sweep_table(table, "latex")


def test_priors_get_a_column_only_when_nothing_else_tells_rows_apart():
    table = summary()
    table.insert(0, "prior.rate", [f"gamma({rate}, 1)" for rate in table["rate"]])
    assert "prior.rate" not in sweep_table(table)
    assert "prior.rate" in sweep_table(table.drop(columns="rate"))


def test_labels_stay_plain_text():
    table = summary()
    table.insert(0, "50% & $x$", ["<b>|\\input{x}\x1b[31m", "$\\bad{$"] * 4)
    assert r"\<b\>\|\\input{x}\\x1b\[31m" in sweep_table(table)
    latex = sweep_table(table, "latex")
    assert r"50\%\\\strut \& \$x\$" in latex
    assert r"\input" not in latex
    assert "\x1b" not in sweep_table(table, "text")
    assert next(pages(table.assign(method=["_$\\bad{$", "b"] * 4), "mse"))  # matplotlib would fail on it as mathematics


def test_a_long_latex_table_breaks_across_pages():
    short, long = sweep_table(summary(), "latex"), sweep_table(summary(rates=range(20)), "latex")
    assert r"\begin{tabular}{rrrlrrrrrrrr}" in short
    assert "$-0.0012(10)$ & $0.00333(12)$ & $0.40000(31)$ & $94.0(2)$" in short
    assert {line.count(" & ") for line in short.splitlines() if line.endswith(r"\\")} == {11}
    assert r"\begin{longtable}" in long
    assert r"\endhead" in long


def test_a_plot_has_a_line_for_each_method_in_order_of_size():
    ax = plot_sweep(summary(rates=[1.0]), "coverage", ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["delta_link", "rstar"]
    line, _, (bars,) = ax.containers[0]
    np.testing.assert_allclose(line.get_xydata()[:, 0], [10, 30], rtol=0.02)  # nudged to keep the bars apart
    np.testing.assert_allclose(line.get_xydata()[:, 1], [0.92, 0.94])
    np.testing.assert_allclose(bars.get_segments()[0][:, 1], [0.92 - 0.0044, 0.92 + 0.0044])


def test_unequal_sizes_are_listed():
    ax = plot_sweep(summary(sizes=[(20, 10), (10, 20), (5, 5)]), "length", ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_xticklabels()] == ["5\n5", "10\n20", "20\n10"]


def test_a_row_label_does_not_break_a_line_but_a_prior_does():
    table = summary()
    table.insert(0, "row", np.arange(8) // 2)
    assert [title for title, _ in by_setting(table)] == [["rate = 1"], ["rate = 2"]]
    twice = pd.concat([summary(rates=[1.0])] * 2, ignore_index=True)
    twice.insert(0, "prior.rate", ["a"] * 4 + ["b"] * 4)
    assert [title for title, _ in by_setting(twice)] == [["prior.rate = a"], ["prior.rate = b"]]


def test_many_settings_take_several_pages_even_with_nothing_to_draw():
    images = list(pages(summary(rates=np.arange(13.0)).assign(length=np.inf), "length"))
    first, second = (imread(io.BytesIO(image)) for image in images)
    assert first.shape[0] > second.shape[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sweep_table(summary(), "tex"), "Unknown format"),
        (lambda: sweep_table(summary(), columns=["covrage"]), "Did you mean 'coverage'"),
        (lambda: sweep_table(summary().iloc[:0]), "needs rows"),
        (lambda: plot_sweep(summary(), "lenght"), "Did you mean 'length'"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
