"""Simulated files that hold nothing but specimens, in the layouts and with the columns that real ones have."""

import numpy as np

SIZES = (3, 4, 5, 6, 8, 10, 15, 30, 100)
VALUES = {
    "one decimal": lambda random, n: np.char.mod("%.1f", random.normal(40, 2.5, n)),
    "zeros dropped": lambda random, n: np.char.mod("%g", random.normal(40, 1, n).round(1)),
    "whole": lambda random, n: np.char.mod("%.0f", 450 * random.weibull(12, n)),
    "small whole": lambda random, n: np.char.mod("%.0f", 1 + random.poisson(6, n)),
    "in fives": lambda random, n: np.char.mod("%.0f", 5 * random.normal(60, 4, n).round()),
    "lifetimes": lambda random, n: np.char.mod("%.0f", np.ceil(random.exponential(300, n))),
    "sorted lifetimes": lambda random, n: np.char.mod("%.1f", 0.1 + np.sort(random.lognormal(3, 1.2, n))),
    "three digits": lambda random, n: np.char.mod("%.3g", random.lognormal(2, 0.8, n)),
    "signed": lambda random, n: np.char.mod("%.2f", random.normal(0, 1, n)),
    "unrounded": lambda random, n: np.char.mod("%.12g", random.gamma(5, 1, n)),
}
TITLES = [
    ("strength", "stress"),
    ("Strength (MPa)", "Load (MPa)"),
    ("strength_mpa", "load_MPa"),
    ("Rm [N/mm²]", "Stress / MPa"),
    ("Capacity (measured)", "Demand (service)"),
    ("strength_A", "strength_B"),
    ("uts_min", "load_max"),
    ("Life (h)", "Mission, hours"),
    ("x", "y"),
]
IDS = {
    "Specimen": lambda random, n: np.arange(1, n + 1),
    "n": lambda random, n: np.arange(1, n + 1),
    "Number": lambda random, n: 1 + random.permutation(n),
    "No.": lambda random, n: np.sort(random.choice(2 * n, n, replace=False)) + 1,
    "Unit": lambda random, n: [f"SN-{each}" for each in random.integers(1000, 9999, n)],
    "": lambda random, n: np.arange(n),
}
EXTRAS = {
    "Thickness (mm)": lambda random, n: random.normal(3, 0.1, n).round(2),
    "Temperature": lambda random, n: random.choice([20, 23, 80], n),
    "Lot": lambda random, n: random.choice(list("ABCF"), n),
    "Rig": lambda random, n: random.integers(1, 4, n),
    "Coated": lambda random, n: random.choice(["yes", "no"], n),
    "Shift": lambda random, n: random.integers(0, 2, n),
    "Operator": lambda random, n: random.choice(["Max", "Ana", "Li", "JS"], n),
    "Failure mode": lambda random, n: random.choice(["weld", "bolt", "shear"], n),
    "Failed": lambda random, n: ["yes"] * n,
    "Qty": lambda random, n: [1] * n,
    "Frequency": lambda random, n: [10] * n,
    "Cycle count": lambda random, n: random.integers(10**3, 10**6, n),
    "Weight": lambda random, n: random.integers(240, 260, n),
    "Finish": lambda random, n: random.choice(["good", "average", "poor"], n),
    "Remark": lambda random, n: random.choice(["", "retest", "grip mark"], n, p=[0.8, 0.1, 0.1]),
    "Width": lambda random, n: np.where(random.random(n) < 0.1, "", "12.5"),
    "Date": lambda random, n: [f"2024-05-{day:02}" for day in np.sort(random.integers(1, 29, n))],
}
LAYOUTS = ("one column", "two columns", "with other columns", "unequal columns", "long", "lots apart")


def clean_file(random, layout, kind):
    """A table of nothing but specimens, the options that read it, and the size of each sample."""
    n = int(random.choice(SIZES))
    titles = TITLES[random.integers(len(TITLES))][: 1 if layout == "one column" else 2]
    sizes = [n, int(random.choice(SIZES)) if layout in ("unequal columns", "long") else n][: len(titles)]
    columns = {title: list(VALUES[kind](random, size)) for title, size in zip(titles, sizes)}
    options = dict(zip(("strength", "stress"), titles))
    if layout == "long":
        columns = {"kind": np.repeat(titles, sizes), "value": [cell for each in columns.values() for cell in each]}
        options |= {"group": "kind", "value": "value"}
    rows = max(map(len, columns.values()))
    if layout not in ("one column", "two columns"):
        extras = {name: EXTRAS[name](random, rows) for name in random.choice(list(EXTRAS), random.integers(4))}
        columns = extras | columns if random.random() < 0.5 else columns | extras
        if random.random() < 0.7:
            name = random.choice(list(IDS))
            columns = {name: IDS[name](random, rows)} | columns
    lines = ["\t".join(str(cells[at]) if at < len(cells) else "" for cells in columns.values()) for at in range(rows)]
    if layout == "lots apart":
        for at in sorted(set(random.integers(1, rows, 2)), reverse=True):
            lines.insert(at, "")
    return "\n".join(["\t".join(columns), *lines]), options, sizes
