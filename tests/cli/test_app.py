import subprocess
import sys

import pytest

import jss

LIGHT_RUNS = """
import runpy, shlex, sys
for line in sys.argv[1:]:
    sys.argv = ["jss", *shlex.split(line)]
    try:
        runpy.run_module("jss", run_name="__main__")
    except SystemExit as stop:
        print("status", stop.code, "jax" in sys.modules)
"""


def test_help_and_usage_errors_do_not_import_jax(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    fine = ["--help", "--version", "data", *(f"{name} --help" for name in ("fit", "compare", "eval", "simulate"))]
    fine += ["basis --help", "plan --help", "fit --help-all"]
    wrong = ["fit", "compare", "eval --strength 'weibull(' --stress normal", "simulate", "nonesuch"]
    wrong += [f"fit none.csv --strength a --stress b {more}" for more in ("", "--level 95", "--method best")]
    done = subprocess.run([sys.executable, "-c", LIGHT_RUNS, *fine, *wrong], capture_output=True, text=True)
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status ")]
    assert statuses == ["status 0 False"] * len(fine) + ["status 2 False"] * len(wrong)
    assert f"jss {jss.__version__}" in done.stdout


def test_bundled_data_come_with_their_credit(run):
    listing = run("data").stdout
    assert all(name in listing for name in jss.datasets.CREDITS)
    printed = run("data carbon_fibres")
    assert printed.stdout == jss.datasets.path("carbon_fibres").read_text()
    assert "Bader and Priest" in printed.stderr
    assert "Did you mean 'carbon_fibres'" in run("data carbon_fibers", status=2).stderr


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(KeyError("slot"), 70, "JSS_TRACEBACK=1"), (OSError(28, "No space"), 2, "No space"), (MemoryError(), 2, "memory")],
)
def test_a_fault_of_its_own_has_its_own_status(run, monkeypatch, error, status, words):
    def fail(_):
        raise error

    monkeypatch.setattr(jss.datasets, "path", fail)
    message = run("data carbon_fibres", status=status).stderr
    assert words in message
    assert "Traceback" not in message
    monkeypatch.setenv("JSS_TRACEBACK", "1")
    assert ("Traceback" in run("data carbon_fibres", status=status).stderr) == (status == 70)
