"""How often the default limits cover the truth: `make coverage`.

Each part rewrites its table in docs/. Name parts, or cases of the part `named`, to rerun only those.
"""

import sys

from validation.coverage import batches, families, named, sampling

PARTS = {
    "named": named.main,
    "families": families.one_role,
    "both_roles": families.both_roles,
    "batches": batches.main,
    "pairs": sampling.pairs,
    "schemes": sampling.schemes,
    "intervals": sampling.intervals,
}


def main(names: list[str]) -> int:
    cases = [name for name in names if name in named.CASES]
    if unknown := set(names) - set(cases) - PARTS.keys():
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join([*PARTS, *named.CASES])}.")
    misses = [part() for name, part in PARTS.items() if name in names or not names]
    return int(any([*misses, cases and named.main(cases)]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
