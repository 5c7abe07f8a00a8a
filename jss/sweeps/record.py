"""The record of a study: plain JSON values that say what it is. A folder keeps it as `study.json`."""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

FORMAT = "jss-sweep"
VERSION = 1

Record = dict[str, Any]

# What decides the results. Labels and numbers of replicates may change between runs.
_CELL_FIELDS = ("model", "truth", "sizes", "censoring", "quantity", "priors", "code")


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, allow_nan=False).encode()).hexdigest()


def json_number(value: float) -> float | str:
    """Strict JSON has no infinity, which is a valid scale for some families. `float` reads either form."""
    return value if math.isfinite(value) else str(value)


def stream_of(cell: Mapping[str, Any]) -> str:
    """Sixteen hex digits that name a cell's random numbers. Only what shapes the data goes in."""
    return digest([cell[field] for field in ("model", "truth", "sizes", "censoring")])[:16]


def identify(record: Record) -> str:
    methods = [(method["method"], method["options"]) for method in record["methods"]]
    return digest([record["seed"], methods, [[cell[field] for field in _CELL_FIELDS] for cell in record["cells"]]])[:32]


def difference(stored: Record, new: Record) -> str | None:
    """The first thing that makes two studies different, in words."""
    if stored["seed"] != new["seed"]:
        return f"its seed is {stored['seed']}, not {new['seed']}"
    before, after = ([method["method"] for method in record["methods"]] for record in (stored, new))
    if before != after:
        return f"its methods are {', '.join(before)}, not {', '.join(after)}"
    for old, method in zip(stored["methods"], new["methods"]):
        for option, value in old["options"].items():  # an option that a later version adds is not a difference
            if method["options"].get(option) != value:
                if option == "code":
                    return f"the code or the settings of the method {old['method']} have changed"
                return f"its {old['method']} has {option} = {value}, not {method['options'].get(option)}"
    if len(stored["cells"]) != len(new["cells"]):
        return f"it has {len(stored['cells'])} cells, not {len(new['cells'])}"
    for index, (old, cell) in enumerate(zip(stored["cells"], new["cells"])):
        for field in _CELL_FIELDS:
            if old[field] == cell[field]:
                continue
            if field == "code":
                return f"the code of a family, quantity or scheme in cell {index} has changed"
            return f"its cell {index} has {field} {json.dumps(old[field])}, not {json.dumps(cell[field])}"
    return None
