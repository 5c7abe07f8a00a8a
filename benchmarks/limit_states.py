"""A limit state of four variables, against OpenTURNS at equal accuracy, and the command from cold."""

import functools
import tempfile
from collections.abc import Iterator

import numpy as np

import jss
from benchmarks.timing import once, race, seconds, versus, whole_process
from references.limit_states import failure_probability
from validation.cases.limit_states import Problem

FORMULA, SETS = "R - (D + L) / A", 1000
OTHERS = {"D": ("normal", 20, 2), "L": ("gumbel", 12, 3), "A": ("lognormal", 0.14, 0.006)}
SCALES, CHECKED = np.linspace(390, 470, SETS), np.s_[:: SETS // 8]
SPECS = {"R": "weibull(18, 420)", "D": "normal(20, 2)", "L": "gumbel_max(mean=12, sd=3)"}
SPECS["A"] = "lognormal(mean=0.14, sd=0.006)"


def by_openturns(scale: float, points: int) -> float:
    """FORM, and then importance sampling about its design point by scrambled Sobol points."""
    import openturns as ot

    loads = ot.Normal(20, 2), ot.GumbelMuSigma(12, 3).getDistribution()
    law = ot.JointDistribution([ot.WeibullMin(scale, 18), *loads, ot.LogNormalMuSigma(0.14, 0.006).getDistribution()])
    margin = ot.CompositeRandomVector(ot.SymbolicFunction([*"RDLA"], [FORMULA]), ot.RandomVector(law))
    event, solver = ot.ThresholdEvent(margin, ot.Less(), 0), ot.AbdoRackwitz()
    solver.setStartingPoint(law.getMean())
    (form := ot.FORM(solver, event)).run()
    centre = np.array(form.getResult().getStandardSpaceDesignPoint())
    about = ot.JointDistribution([ot.Normal(each, 1) for each in centre])
    (design := ot.LowDiscrepancyExperiment(ot.SobolSequence(), about, points)).setRandomize(True)
    u = design.generate()
    failed = np.asarray(ot.StandardEvent(event).getFunction()(u))[:, 0] <= 0
    return float(np.mean(failed * np.exp(centre @ centre / 2 - np.asarray(u) @ centre)))


def run() -> Iterator[dict]:
    import openturns as ot
    from scipy import stats

    ot.TBB.Disable()
    ot.RandomGenerator.SetSeed(0)
    others, margin = Problem(FORMULA, OTHERS, 0), jss.LimitState(FORMULA)
    known, laws = others.distributions(), others.laws()

    def ours(scale: np.ndarray) -> np.ndarray:
        return np.asarray(margin.complement(R=jss.Weibull(18, scale), **known))

    def error(found: np.ndarray) -> float:
        return float(np.sqrt(np.mean((np.array(found) / true - 1) ** 2)))

    weibulls = (stats.weibull_min(18, scale=scale) for scale in SCALES[CHECKED])
    true = np.array([failure_probability(FORMULA, {"R": each, **laws}, "R", 13)[0] for each in weibulls])
    one, batch = race((lambda: [ours(scale) for scale in SCALES[CHECKED]], true.size), (lambda: ours(SCALES), 1))
    reached = error(ours(SCALES)[CHECKED])

    # The peer gets the fewest points that are as accurate, or the most that are tried.
    for points in 2 ** np.arange(12, 21):
        found: list[float] = []
        theirs = functools.partial(by_openturns, points=int(points))
        cost = once(lambda found=found, theirs=theirs: found.extend(map(theirs, SCALES[CHECKED]))).per(true.size)
        if error(found) <= reached:
            break
    peer = (
        f"OpenTURNS {ot.__version__}: FORM, then {points:,} Sobol points about the design point, to {error(found):.2%}"
    )
    yield versus(f"One limit state of four variables, to {reached:.2%} (root mean square)", peer, one, cost, 1)
    yield versus(f"The same for {SETS:,} sets of parameters", "The same in a loop", batch, cost.per(1 / SETS), 20)
    yield {
        "Measure": "CPU time of `jss eval` and of `jss fit --require` on that limit state, with an empty cache",
        "Figure": commands(laws),
    }


def commands(laws: dict) -> str:
    rng, formula = np.random.default_rng(0), ("--limit-state", FORMULA)
    columns = [420 * rng.weibull(18, 12), laws["L"].rvs(12, random_state=rng)]
    fitted = SPECS | {"R": "weibull", "L": "gumbel_max"}
    costs = []
    for command, specs in ((["eval"], SPECS), (["fit", "tests.csv", "--require", "0.05"], fitted)):
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(f"{folder}/tests.csv", np.transpose(columns), "%.2f", ",", header="R,L", comments="")
            variables = [word for name, spec in specs.items() for word in ("--var", f"{name}={spec}")]
            costs.append(whole_process(["-m", "jss", *command, *variables, *formula], folder, folder)[0])
    return ", ".join(seconds(cost.cpu) for cost in costs)
