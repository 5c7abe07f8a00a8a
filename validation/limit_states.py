"""Limit states against independent references: `make check-limit-states`.

Each must be within 0.1% for up to three variables and 1% for more, or else warn. With `--references`, the stored
references of the published problems are computed again first.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import jss
from jss.errors import recorded_warnings
from references.limit_states import failure_probability
from tools.pages import DOCS, replace_between_marks
from validation.cases.limit_states import EXACT, PUBLISHED

STORED = Path(__file__).with_suffix(".json")
TRIALS = 150


def reference_of(name):
    problem = (PUBLISHED | EXACT)[name]
    return problem.published if name in EXACT else problem.exact or json.loads(STORED.read_text())[name]["value"]


def judged(formula, variables, reference):
    """The value, its relative miss as a share of what is allowed, and whether there was a warning about accuracy."""
    with recorded_warnings() as raised:
        value = float(jss.LimitState(formula).complement(**variables))
    allowed = 1e-3 if len(variables) <= 3 else 1e-2
    return value, np.abs(value / reference - 1) / allowed, any(each.code == "integration" for each in raised)


def named_problems():
    lines = ["| Problem | Variables | Published | Reference | jss | Relative miss |", "|---" * 6 + "|"]
    misses, warned = dict.fromkeys(EXACT), []
    for name, problem in (PUBLISHED | EXACT).items():
        value, miss, warns = judged(problem.formula, problem.distributions(), reference := reference_of(name))
        shown = f"{abs(float(value) / reference - 1):.0e}" + ", with a warning" * warns
        print(name, float(value), shown, flush=True)
        misses[name], warned = 0.0 if warns else float(miss), warned + [name] * warns
        if name in PUBLISHED:
            cells = name, len(problem.variables), f"{problem.published:.2e}", f"{reference:.4e}", f"{value:.4e}", shown
            lines.append(f"| {' | '.join(map(str, cells))} |")
    hard = [name.lower() for name in EXACT if name in warned]
    summary = (
        f"Of {len(EXACT)} problems with exact answers, {len(EXACT) - len(hard)} are within the tolerance"
        + f", and these warn: {', '.join(hard)}" * bool(hard)
    )
    return "\n".join(lines), summary + ".", max(misses.values())


def _quadric(rng):
    """c - Σ λ(x - m)² for normals with a common λ, or its reverse, is a noncentral chi-square."""
    size, outside = int(rng.choice([2, 3, 5])), rng.random() < 0.5
    centre = rng.normal(size=(size, TRIALS // 10)) * rng.uniform(1, 4)
    law, failure = stats.ncx2(size, (centre**2).sum(0)), 10 ** rng.uniform(-12, -2, TRIALS // 10)
    radius = np.sqrt(law.isf(failure) if outside else np.maximum(law.ppf(failure), 1.0))
    distance = f"hypot({', '.join(f'x{place}' for place in range(size))})"
    variables = {f"x{place}": jss.Normal(own / radius, 1 / radius) for place, own in enumerate(centre)}
    return (
        (f"1 - {distance}", variables, law.sf(radius**2))
        if outside
        else (f"{distance} - 1", variables, law.cdf(radius**2))
    )


def _gammas(rng):
    size, above = int(rng.choice([2, 3, 6])), rng.random() < 0.5
    shapes, failure = 10 ** rng.uniform(-0.3, 1.5, (size, TRIALS // 10)), 10 ** rng.uniform(-12, -2, TRIALS // 10)
    limit = (stats.gamma.isf if above else stats.gamma.ppf)(failure, shapes.sum(0))
    total = " + ".join(f"x{place}" for place in range(size))
    variables = {f"x{place}": jss.Gamma(own, 1 / limit) for place, own in enumerate(shapes)}
    return f"1 - ({total})" if above else f"{total} - 1", variables, failure


def _system(rng):
    """Two parallel pairs in series, or one pair in series with a lone margin, each margin in units of its own."""
    size = int(rng.choice([3, 4]))
    index, unit = rng.uniform(1, 5, (size, TRIALS // 10)), 10 ** rng.uniform(-4, 4, (size, TRIALS // 10))
    index[2] += 2 * (size == 3)
    pair, rest = stats.norm.sf(index[:2]).prod(0), stats.norm.sf(index[2:]).prod(0)
    variables = {f"x{place}": jss.Normal(index[place] * unit[place], unit[place]) for place in range(size)}
    return f"min(max(x0, x1), {'x2' if size == 3 else 'max(x2, x3)'})", variables, pair + rest - pair * rest


def random_problems():
    rng, counts, worst = np.random.default_rng(0), np.zeros(3, int), 0.0
    for make in (_quadric, _gammas, _system):
        for _ in range(10):
            formula, variables, reference = make(rng)
            for row, true in enumerate(reference):
                own = {
                    name: type(each)(*(x[row] for x in np.broadcast_arrays(*each.params.values())))
                    for name, each in variables.items()
                }
                _, miss, warns = judged(formula, own, true)
                counts, worst = (
                    np.add(counts, [1, warns, not warns and miss > 1]),
                    max(worst, 0.0 if warns else float(miss)),
                )
                if not warns and miss > 1:
                    print("Missed:", formula, own, true, float(miss))
            print(formula, counts, worst, flush=True)
    text = (
        f"Of {counts[0]} random problems with exact answers from 1e-12 to 1e-2 (spheres, sums of gammas, and parallel "
        f"pairs in series with margins in unlike units), {counts[1]} warn and {counts[2]} miss in silence. The worst "
        f"of the rest has {worst:.2f} of the error allowed."
    )
    return text, worst


def main(arguments):
    if "--references" in arguments:
        needed = {name: problem for name, problem in PUBLISHED.items() if not problem.exact}
        found = {name: failure_probability(each.formula, each.laws(), each.pivot) for name, each in needed.items()}
        rows = {name: {"value": value, "relative_se": float(f"{se:.1e}")} for name, (value, se) in found.items()}
        STORED.write_text(json.dumps(rows, indent=1) + "\n")
    table, exact, worst = named_problems()
    trials, worst_trial = random_problems()
    replace_between_marks(DOCS / "validation/limit-states.md", "accuracy", f"{table}\n\n{exact} {trials}")
    return max(worst, worst_trial) > 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
