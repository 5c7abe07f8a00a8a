"""The written reference and the bibliography keep up with the code. `make docs` checks the site itself."""

import json
import re
import tomllib

import pytest

import jss
from benchmarks import run as bench
from jss.bibliography.citations import SOURCES
from jss.bibliography.works import WORKS
from jss.distributions import DISCRETE, FAMILIES
from jss.io.study import _KEYS
from jss.methods import as_method, built_in
from jss.model.copulas import COPULAS
from jss.model.schemes.named import SCHEMES
from jss.sweeps import keys, summary
from jss.sweeps.storage import chunks, record
from tools.pages import DOCS
from tools.site import links
from tools.site.docstrings import as_markdown
from tools.site.formulas import as_latex

X, Y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]


def named_in(text):
    return set(re.findall(r"`(\w+)`", text))


def test_every_method_family_scheme_and_copula_has_a_source():
    methods = {name for method in built_in() for name in (method.name, *method.gives)}
    schemes = SCHEMES.keys() - {"complete", "blocks"}  # which are plain independent samples
    for kind, names in {"method": methods, "family": FAMILIES | DISCRETE, "scheme": schemes, "copula": COPULAS}.items():
        assert set(names) - SOURCES[kind].keys() == set()


def test_the_works_listed_are_those_cited():
    assert {key for own in SOURCES.values() for cited in own.values() for key in cited.split()} == WORKS.keys()


def test_an_estimate_cites_what_it_used():
    model = jss.Model(strength=jss.Series(jss.Weibull(), 2), stress=jss.Normal(33, 3))
    found = model.estimate(strength=jss.Observed(sorted(X)[:3], scheme=jss.Progressive([2, 0, 3]))).references
    assert list(found) == [
        "method rstar",
        "quantity reliability",
        "family weibull",
        "family normal",
        "scheme life_test",
    ]
    assert any(work.startswith("Fraser, D. A. S., Reid") for work in found["method rstar"])
    assert list(jss.empirical(strength=X, stress=Y).references) == ["method empirical", "quantity reliability"]
    assert "Lawless" in jss.basis(X, "weibull").references["basis value weibull"][1]


def test_a_bound_across_families_cites_each_and_no_stand_in():
    found = jss.across_families(strength=X, stress=jss.Constant(30), families=["weibull", "lognormal"]).references
    assert {what for what in found if what.startswith("family")} == {"family weibull", "family lognormal"}


def test_a_users_family_is_not_given_the_source_of_its_namesake():
    class Weibull(jss.Distribution):
        parameters = ("rate",)

        def log_survival(self, x, rate):
            return -rate * x

    found = jss.Model(strength=Weibull(), stress=jss.Constant(1)).estimate(method=as_method("delta"), strength=X)
    assert list(found.references) == ["method delta", "quantity reliability"]


def test_a_regression_is_cited_at_its_condition():
    model = jss.Model(strength=jss.Regression(jss.Normal(), mean="t"), stress=jss.Constant(30))
    found = model.fit(strength=jss.Observed(X, covariates={"t": range(8)})).estimate(method="delta", at={"t": 3})
    assert {"family regression", "family normal"} <= found.references.keys()


def test_every_key_of_a_study_file_is_described():
    assert {*_KEYS, *keys.CELL_KEYS} - named_in((DOCS / "reference/study-files.md").read_text("utf-8")) == set()


def test_all_that_a_folder_stores_is_described(tmp_path):
    model = jss.Model(strength=jss.Exponential(), stress=jss.Constant(1))
    table = jss.simulate(model, truth={"strength.rate": 1}, sizes=[5], methods=["delta"], reps=2, out=tmp_path)
    stored = json.loads((tmp_path / "study.json").read_text())
    assert {*stored, *stored["cells"][0], *stored["methods"][0]} - named_in(record.__doc__) == set()
    assert {*chunks.FLOATS, *chunks.FLAGS} - named_in(chunks.__doc__) == set()
    assert set(table.loc[:, "method":]) - named_in(summary.__doc__) == set()


def test_the_version_is_the_same_everywhere():
    text = {
        name: (DOCS.parent / name).read_text("utf-8") for name in ("pyproject.toml", "CITATION.cff", "CHANGELOG.md")
    }
    assert tomllib.loads(text["pyproject.toml"])["project"]["version"] == jss.__version__
    assert f"\nversion: {jss.__version__}\n" in text["CITATION.cff"]
    assert f"\n## {jss.__version__}\n" in text["CHANGELOG.md"]


def test_a_formula_is_typeset_with_the_brackets_that_it_needs():
    wanted = r"S = {\left(1 - \frac{x}{a}\right)}^{-1/b}, \qquad u = a - \left(b - \exp\left(x\right)\right)"
    assert as_latex("S = (1 - x/a)^(-1/b), u = a - (b - exp(x))") == wanted


def test_a_docstring_keeps_its_formulas_and_definitions():
    text = "Use r* and `a_b`.\n\n    x_(i) = 2*y\n\n`key`\n    One\n    two."
    assert as_markdown(text) == "Use r\\* and `a_b`.\n\n```text\nx_(i) = 2*y\n```\n\n`key`\n: One two."


@pytest.mark.parametrize(
    ("markup", "faults"),
    [
        ('<a href="#here" id="here"></a><a href="https://example.org"></a>', 0),
        ('<a href="a.html#there"></a><img src="gone.png">', 2),
        ('<script src="https://example.org/maths.js"></script>', 1),
    ],
)
def test_the_check_of_the_site_finds_what_is_broken(markup, faults, tmp_path):
    (tmp_path / "a.html").write_text(markup)
    assert len(list(links.faults(tmp_path))) == faults


def test_a_benchmark_replaces_its_own_rows_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(bench, "RESULTS", results := tmp_path / "results.md")
    results.write_text("### `logistics`\n\nOld.\n\n### `pairs`\n\nKept.\n")
    bench.store("logistics", "Here.", [{"Measure": "Time", "Figure": 2, "met": True}])
    table = "| Measure | Figure |\n|---|---|\n| Time | 2 |"
    assert results.read_text() == f"### `logistics`\n\nHere.\n\n{table}\n\n### `pairs`\n\nKept.\n"
