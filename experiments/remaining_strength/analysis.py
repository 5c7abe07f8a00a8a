"""The remaining strength of parallel systems: its mean against each rate, and its likelihood-ratio order."""

import numpy as np

import jss
from experiments.shared.report import Report

PRINTED_REPS = {"MLE": 2500, "Lindley": 2500, "MCMC": 2500}
SYSTEMS = [(2, 2), (2, 5), (5, 2), (3, 3), (5, 5), (10, 10), (15, 10), (30, 30)]


def systems(components, strength_rate, stress_rate) -> dict[str, jss.Distribution]:
    """Two parallel systems of exponential components. Arrays of rates give arrays of results."""
    return {
        "strength": jss.Parallel(jss.Exponential(rate=strength_rate), components[0]),
        "stress": jss.Parallel(jss.Exponential(rate=stress_rate), components[1]),
    }


def density_ratio(components, new_rates, old_rates, at) -> np.ndarray:
    density = jss.RemainingPdf(at=at)
    return np.asarray(density(**systems(components, *new_rates))) / np.asarray(
        density(**systems(components, *old_rates))
    )


def mean_against_rates(report: Report) -> None:
    rates = np.linspace(0.5, 10, 39)
    with report.figure("mean", 2) as (left, right):
        for components, dashes in zip([(2, 2), (5, 5), (10, 10), (15, 10)], ["-", "--", "-.", ":"]):
            held = np.full_like(rates, 10.0), np.full_like(rates, 0.5)
            left.plot(rates, jss.MeanRemaining()(**systems(components, rates, held[0])), dashes, label=str(components))
            right.plot(rates, jss.MeanRemaining()(**systems(components, held[1], rates)), dashes)
        left.set(xlabel="Strength's rate (stress's is 10)", ylabel="Mean remaining strength")
        right.set(xlabel="Stress's rate (strength's is 0.5)")
        left.legend(title="Components", frameon=False)


def large_systems(report: Report) -> None:
    """Sizes at which the paper's alternating sums lose some or all of their digits."""
    cases = [(n, *rates) for rates in [(0.5, 10), (1, 1)] for n in (10, 15, 20, 25, 30, 60)]
    for n, *rates in [*cases, (15, 1.5, 10), (15, 2, 10)]:
        roles = systems((n, n), *rates)
        values = {"reliability": jss.Reliability()(**roles), "mean remaining strength": jss.MeanRemaining()(**roles)}
        report.add(f"{n} components each, rates {tuple(rates)}", values)


def density_ratios(report: Report) -> None:
    at = np.linspace(0, 2, 201)
    cases = {
        "The conditions hold": [((1.5, 3.5), (2, 3)), ((1, 11), (2, 10))],
        "They fail: the stress's rate falls too": [((1.9, 0.5), (2, 10)), ((1.8, 1), (2, 10))],
    }
    with report.figure("ratio", 2) as axes:
        for ax, (title, pairs) in zip(axes, cases.items()):
            for (new, old), dashes in zip(pairs, ["-", "--"]):
                ratio, name = density_ratio((2, 2), new, old, at), f"Rates {new} over {old}"
                report.add(name, {f"density ratio at {at[i]:g}": ratio[i] for i in (0, 2, 5, 10, 20, 50, 100)})
                ax.plot(at, ratio, dashes, label=name)
            ax.set(title=title, xlabel="Remaining strength", ylabel="Ratio of densities")
            ax.legend(frameon=False)


def likelihood_ratio_order(report: Report) -> None:
    """Does the ratio of densities rise when the strength's rate is lowered a step, or the stress's raised a step?

    Only the ratio of the rates matters, and the order is transitive, so these steps chain to cover larger changes.
    """
    step, at = 2**0.5, np.append(0.0, np.geomspace(0.01, 12, 24))
    stress_rates = step ** np.arange(-12.0, 13.0)[:, None]
    for components in SYSTEMS:
        changes = {
            "strength's rate lowered": (1 / step, stress_rates),
            "stress's rate raised": (1.0, step * stress_rates),
        }
        for change, new in changes.items():
            rises = np.diff(np.log(density_ratio(components, new, (1.0, stress_rates), at)))
            # The densities are good to about 1e-10, so a smaller fall is not one.
            report.add(str(components), {f"falls, {change}": (rises < -1e-8).sum()})
        report.add(str(components), {"comparisons of each kind": rises.size})


ANALYSES = (mean_against_rates, large_systems, density_ratios, likelihood_ratio_order)
