"""Every kind of data with every quantity, against a simulation of what happens to parts: `make check-stories`.

Each kind of data is gathered unit by unit from one population. The estimate from it must be within 4.5 standard errors
of the share, mean or percentile among simulated parts in service, or be refused where the docs say so. Name kinds to
run only those.
"""

import sys
import warnings

import numpy as np

import jss

SIZE, PARTS = 3000, 400_000
MOMENTS = {"strength": (10.0, 1.5), "stress": (7.0, 1.2), "upper": (13.0, 1.0)}
SHARE, CORRELATION = 0.7, -0.5  # of the variance that lies between batches, and within pairs
PROOF, PEAK = 8.5, 7.5
QUANTITIES = [
    jss.Reliability(),
    jss.Reliability(loads=5),
    jss.Reliability(size=3),
    jss.Reliability(loads=5, size=3, batches="mixed"),
    jss.Conditional(strength_above=PROOF),
    jss.Conditional(strength_above=PROOF, size=3),
    jss.Conditional(stress_above=PEAK, loads=5),
    jss.KOutOfN(2, 3),
    jss.Between(),
    jss.MeanRemaining(),
    jss.RemainingCdf(2.0),
    jss.RemainingPdf(2.0),
    jss.Quantile(0.05),
    jss.RequiredFactor(0.05),
    jss.RequiredFactor(0.05, loads=5, size=3),
]


def drawn(random, role, shape, share=0.0):
    """Values of a role. Those in one row are from one batch."""
    mean, sd = MOMENTS[role]
    batch = random.normal(size=(shape[0], 1))
    return mean + sd * (share**0.5 * batch + (1 - share) ** 0.5 * random.normal(size=shape))


def pairs(random, count):
    scores = random.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], count).T
    return [MOMENTS[role][0] + MOMENTS[role][1] * own for role, own in zip(("strength", "stress"), scores)]


def gathered(kind, random):
    """The data of a test of this kind."""
    x, y = (drawn(random, role, (SIZE, 1))[:, 0] for role in ("strength", "stress"))
    labels, levels = np.arange(SIZE) // 5, random.choice([8.0, 9.0, 10.0, 11.0, 12.0], SIZE)
    lots = {role: drawn(random, role, (SIZE // 5, 5), SHARE).ravel() for role in ("strength", "stress")}
    sets, ranks = np.sort(drawn(random, "strength", (SIZE, 3))), np.arange(SIZE) % 3
    match kind:
        case "Counts":
            values, counts = np.unique(x.round(1), return_counts=True)
            x = jss.Observed(values, count=counts)
        case "Right-censored":
            x = jss.Censored.from_events(np.minimum(x, 10.5), x < 10.5)
        case "Intervals":
            x = jss.Censored(np.floor(x), np.floor(x) + 1)
        case "Go/no-go":
            x = jss.Censored.from_trials(levels, x <= levels)
        case "Summary":
            x = jss.Summary(SIZE, x.mean(), x.std(ddof=1))
        case "Proof-tested":
            x = jss.Observed(x[x > PROOF], truncated_below=PROOF)
        case "Peaks":
            y = drawn(random, "stress", (5 * SIZE, 1))[:, 0]
            y = jss.Observed(y[y > PEAK], truncated_below=PEAK)
        case "First failures":
            x = jss.Observed(np.sort(sets[:, 0]), scheme=jss.ProgressiveFirstFailure([0] * SIZE, 3))
        case "Records":
            best = np.minimum.accumulate(drawn(random, "strength", (10**6, 1))[:, 0])
            x = jss.Records(np.unique(best)[::-1], "lower")
        case "Ranked sets":
            x = jss.RankedSet(sets[np.arange(SIZE), ranks], ranks + 1, 3)
        case "Strength in batches":
            x = jss.Observed(lots["strength"], batch=labels)
        case "Summaries of batches":
            rows = lots["strength"].reshape(-1, 5)
            x = jss.Summary(5, rows.mean(1), rows.std(1, ddof=1), batch=labels[::5])
        case "Censored batches":
            x = lots["strength"]
            x = jss.Observed(jss.Censored.from_events(np.minimum(x, 11), x < 11), batch=labels)
        case "Stress in batches":
            y = jss.Observed(lots["stress"], batch=labels)
        case "Pairs":
            x, y = pairs(random, SIZE)
    return {"strength": x, "stress": y}


KINDS = (
    *("Complete", "Counts", "Right-censored", "Intervals", "Go/no-go", "Summary", "Proof-tested", "Peaks"),
    *("First failures", "Records", "Ranked sets", "Strength in batches", "Summaries of batches", "Censored batches"),
    *("Stress in batches", "Pairs"),
)


def in_service(kind, quantity, random):
    """The quantity among simulated parts, each with its own specimens' worth of material and its own loads."""
    given = quantity.arguments
    alike = "stress" if kind == "Stress in batches" else "strength" if "batches" in kind else None
    share = {role: SHARE * (role == alike and "batches" not in given) for role in MOMENTS}
    x = drawn(random, "strength", (PARTS, int(given.get("size", given.get("n", 1)))), share["strength"])
    y = drawn(random, "stress", (PARTS, int(given.get("loads", 1))), share["stress"])
    while given.get("stress_above") and (low := y <= PEAK).any():  # such a load is no peak, so wait for the next
        y[low] = drawn(random, "stress", (low.sum(), 1))[:, 0]
    x, y = pairs(random, PARTS) if kind == "Pairs" else (np.sort(x)[:, -given.get("k", x.shape[1])], y.max(1))
    passed = x > (given.get("strength_above") or -np.inf)
    x, y = x[passed], y[passed]
    margin = (x - y)[x > y]
    return {
        "between": lambda: np.mean((y < x) & (x < drawn(random, "upper", (x.size, 1))[:, 0])),
        "mean_remaining": margin.mean,
        "remaining_cdf": lambda: np.mean(margin <= 2),
        "remaining_pdf": lambda: np.mean(np.abs(margin - 2) < 0.1) / 0.2,
        "quantile": lambda: np.quantile(x, 0.05),
        "required_factor": lambda: np.quantile(y / x, 0.95),
    }.get(quantity.name, lambda: np.mean(x > y))()


def must_refuse(kind, quantity):
    given = quantity.arguments.keys()
    several = bool(given & {"size", "n"}) and "batches" not in given
    return {
        "Pairs": bool(given & {"size", "loads", "n"}) or quantity.name == "between",
        "Censored batches": several,
        "Stress in batches": "loads" in given and quantity.arguments.get("stress_above") is not None,
    }.get(kind, False)


def outcomes(kind, quantities=QUANTITIES):
    """For each quantity "right", "refused", or what is wrong."""
    random, found = np.random.default_rng(KINDS.index(kind)), {}
    joined = {"copula": jss.GaussianCopula()} if kind == "Pairs" else {"upper": jss.Normal(*MOMENTS["upper"])}
    with warnings.catch_warnings(action="ignore", category=jss.JssWarning):
        fit = jss.Model(strength=jss.Normal(), stress=jss.Normal(), **joined).fit(**gathered(kind, random))
    for quantity in quantities:
        try:
            result = fit.estimate(quantity, "auto" if "batches" in kind else "delta_link", resamples=200)
        except jss.JssError as error:
            found[quantity.spec] = "refused" if must_refuse(kind, quantity) else f"refused wrongly: {error}"
            continue
        true = in_service(kind, quantity, random)
        # A few records leave a wide and lopsided interval, which is then a better guide than the standard error.
        right = abs(result.estimate - true) < 4.5 * result.se or result.lower < true < result.upper
        wrong = f"gave {result.estimate:.4f} ± {result.se:.4f} for a true value of {true:.4f}"
        found[quantity.spec] = "right" if right and not must_refuse(kind, quantity) else wrong
    return found


def main(kinds):
    wrong = 0
    for kind in kinds or KINDS:
        found = outcomes(kind)
        counts = {word: [*found.values()].count(word) for word in ("right", "refused")}
        print(f"{kind}: {counts['right']} right, {counts['refused']} refused", flush=True)
        for spec, outcome in found.items():
            if outcome not in counts:
                wrong += 1
                print(f"  {spec}: {outcome}", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
