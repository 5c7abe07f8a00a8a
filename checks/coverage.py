"""How often the default limits cover the truth: `make coverage`.

Each part rewrites its table in docs/. Name parts, or cases of the part `named`, to rerun only those.
"""

import sys

from checks import coverage_batches, coverage_families, coverage_named, coverage_sampling

PARTS = {
    "named": coverage_named.main,
    "families": coverage_families.one_role,
    "both_roles": coverage_families.both_roles,
    "batches": coverage_batches.main,
    "pairs": coverage_sampling.pairs,
    "schemes": coverage_sampling.schemes,
    "intervals": coverage_sampling.intervals,
}


def main(names: list[str]) -> int:
    cases = [name for name in names if name in coverage_named.CASES]
    if unknown := set(names) - set(cases) - PARTS.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join([*PARTS, *coverage_named.CASES])}.")
    misses = [part() for name, part in PARTS.items() if name in names or not names]
    return int(any([*misses, cases and coverage_named.main(cases)]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
