"""One small analysis for each kind of data, and the table of which methods declare that they take it.

`make docs` puts that table in the reference.
"""

import numpy as np
from scipy import stats

import jss
from jss.engine.sizes import tight_width
from jss.methods import built_in
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.model.padding import padded

_RNG, _SIZE = np.random.default_rng(0), 30
_SCORES = stats.norm.cdf(_RNG.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], _SIZE).T)
_X, _Y = -2 * np.log1p(-_SCORES[0]), -np.log1p(-_RNG.permutation(_SCORES[1]))
_LENGTHS = np.resize([1.0, 2.0, 5.0], _SIZE)
_PLAIN = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())


def _of(strength: object, model: jss.Model = _PLAIN, stress: object = _Y) -> tuple[jss.Model, dict]:
    return model, {"strength": strength, "stress": stress}


# In each, strength has a mean of about 2 and stress of 1.
KINDS = {
    "Complete": _of(_X),
    "Counts": _of(jss.Observed(_X, count=2)),
    "Right-censored": _of(jss.Censored.from_events(np.minimum(_X, 3), _X < 3)),
    "Intervals": _of(jss.Censored(np.floor(_X), np.floor(_X) + 1)),
    "Truncated": _of(jss.Observed(_X + 0.5, truncated_below=0.5)),
    "Life-test plans": _of(jss.Observed(np.sort(_X) / 2, scheme=jss.AdaptiveProgressive([1] * _SIZE, 99))),
    "First failures": _of(jss.Observed(np.sort(_X) / 3, scheme=jss.ProgressiveFirstFailure([0] * _SIZE, 3))),
    "Records": _of(jss.Records(np.cumsum(_X))),
    "Ranked sets": _of(jss.RankedSet(np.sort(_X), np.repeat([1, 2, 3], _SIZE // 3), 3)),
    "Batches": _of(jss.Observed(_X, batch=np.arange(_SIZE) % 10)),
    "Pairs": _of(
        _X,
        jss.Model(strength=jss.Exponential(), stress=jss.Exponential(), copula=jss.FrankCopula()),
        -np.log1p(-_SCORES[1]),
    ),
    "Conditions or sizes": _of(jss.Observed(_X / _LENGTHS, size=_LENGTHS)),
    "Labelled modes": _of(
        jss.Observed(_X, mode=["a", "b"] * (_SIZE // 2)),
        jss.Model(strength=jss.CompetingRisks(a=jss.Exponential(), b=jss.Exponential()), stress=jss.Exponential()),
    ),
    "An end of the support": _of(_X, jss.Model(strength=jss.Shifted(jss.Exponential()), stress=jss.Exponential())),
}


_BY_THE_VALUES = ("exact", "umvue", "pivotal")  # which refuse a test that was stopped at a time once they see it
_FOR_NORMALS = ("noncentral_t", "reiser_guttman")


def takes(method: jss.Method, kind: str, with_own_family: bool = False) -> bool:
    model, data = KINDS[kind]
    if kind == "Right-censored" and method.name in _BY_THE_VALUES:
        return False
    if with_own_family and method.name in _FOR_NORMALS and (model is _PLAIN or kind == "Pairs"):
        joined = {"copula": jss.GaussianCopula()} if kind == "Pairs" else {"shared": ["sd"]}
        model = jss.Model(strength=jss.Normal(), stress=jss.Normal(), **joined)
    families = model.structure.families
    samples = {role: padded(x, tight_width, families[role].support, families[role]) for role, x in data.items()}
    samples = model.structure.joined_up(samples)
    schemes, units = {r: s.scheme for r, s in samples.items()}, {r: int(s.units[0]) for r, s in samples.items()}
    try:
        method.admit(Problem(model.structure, jss.Reliability(), schemes, units, Options()))
    except jss.InputError:
        return False
    return True


def table() -> str:
    """Methods that take the same kinds share a row."""
    rows: dict[tuple[bool, ...], list[str]] = {}
    for method in built_in():
        rows.setdefault(tuple(takes(method, kind, with_own_family=True) for kind in KINDS), []).append(
            f"`{method.name}`"
        )
    lines = [["Method", *KINDS], ["---"] * (len(KINDS) + 1)]
    lines += [[", ".join(names), *("Yes" * each for each in taken)] for taken, names in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
