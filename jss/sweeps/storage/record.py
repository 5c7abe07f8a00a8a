"""The record of a study: plain JSON values that say what it is. A folder keeps it as `study.json`.

`format`, `version`, `versions`
    "jss-sweep" and 1, and the versions of jss and JAX in the latest run. An unknown `version` is refused.
`id`, `checksum`
    32 hex digits that tie the chunks to this study, and the SHA-256 of `json.dumps(..., sort_keys=True)` of all the
    other keys.
`seed`, `methods`
    The seed, and each method's `label`, `method` and `options`. A user's method has a digest there, as `code`. `loss`,
    `resampled` and `effort` are there only when used.
`cells`
    One object for each cell, with the keys below.

`model`, `generate`, `quantity`, `priors`
    Specs. A prior with none is written as its class and arguments, and `short_priors` then has the form that 0.1.0
    wrote.
`truth`, `sizes`, `censoring`, `observed`, `at`, `labels`
    As in the study file. Infinity is the string "inf", and a scheme with no short form is `{"scheme": SPEC}`.
    `generate`, `observed` and `at` are there only if they were given.
`digests`, `code`
    Hashes of the user's own families, quantity, priors, schemes and terms. Folders from 0.1.0 have only `code`, which
    misses some changes.
`stream`
    16 hex digits from all that decides the cell's data. With the seed and a replicate's index, they give its random
    numbers.
`true`, `true_complement`, `reps`
    The quantity at the truth, its complement or null, and each method's replicates in the latest run.

A run continues a folder if the seed, the methods and the cells are equal and in the same order, labels and numbers of
replicates aside. A digest covers source without comments or layout, and all that it refers to. Lambdas and functions
with no source file count by their bytecode, so they change with Python's minor version.
"""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from typing import Any

FORMAT = "jss-sweep"
VERSION = 1

Record = dict[str, Any]

# What decides the results. Labels and numbers of replicates may change between runs.
_CELL_FIELDS = ("model", "truth", "sizes", "censoring", "quantity", "priors", "code", "generate", "observed", "at")


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, allow_nan=False).encode()).hexdigest()


def json_number(value: float) -> float | str:
    """Strict JSON has no infinity, which is a valid scale for some families. `float` reads either form."""
    return value if math.isfinite(value) else str(value)


def stream_of(cell: Mapping[str, Any]) -> str:
    """Sixteen hex digits that name a cell's random numbers. Only what decides its data goes in."""
    fields = ("model", "truth", "sizes", "censoring", "generate", "observed")
    return digest([cell[field] for field in fields if field in cell])[:16]


def identify(record: Record) -> str:
    methods = [(method["method"], method["options"]) for method in record["methods"]]
    cells = [[cell[field] for field in (*_CELL_FIELDS, "digests") if field in cell] for cell in record["cells"]]
    return digest([record["seed"], methods, cells])[:32]


def difference(stored: Record, new: Record) -> str | None:
    """The first thing that makes two studies different, in words."""
    if stored["seed"] != new["seed"]:
        return f"its seed is {stored['seed']}, not {new['seed']}"
    before, after = ([method["method"] for method in record["methods"]] for record in (stored, new))
    if before != after:
        return f"its methods are {', '.join(before)}, not {', '.join(after)}"
    for old, method in zip(stored["methods"], new["methods"]):
        # An option that a later version adds is not a difference, unless it is one that is recorded only when used.
        for option, value in (dict.fromkeys(("loss", "resampled", "effort")) | old["options"]).items():
            if method["options"].get(option) != value:
                if option == "code":
                    return f"the code or the settings of the method {old['method']} have changed"
                return f"its {old['method']} has {option} = {value}, not {method['options'].get(option)}"
    if len(stored["cells"]) != len(new["cells"]):
        return f"it has {len(stored['cells'])} cells, not {len(new['cells'])}"
    for index, (old, cell) in enumerate(zip(stored["cells"], new["cells"])):
        if change := _cell_difference(index, old, cell):
            return change
    return None


def _cell_difference(index: int, old: Mapping[str, Any], cell: Mapping[str, Any]) -> str | None:
    # Records from the first release have no `digests`, and are compared by their `code` and prior texts.
    if "digests" in old:
        digests = cell.get("digests", {})
        same = {part: old["digests"].get(part) == digests.get(part) for part in ("code", "schemes", "others", "priors")}
        same_code, same_priors = same["code"] and same["schemes"] and same["others"], same["priors"]
    else:
        matched = {name: old["priors"][name] for name in _loosely_matched(old, cell)}
        cell = {**cell, "priors": {**cell["priors"], **matched}}
        same_code, same_priors = old["code"] == cell["code"], True
    for field in _CELL_FIELDS:
        if field != "code" and old.get(field) != cell.get(field):
            return f"its cell {index} has {field} {json.dumps(old.get(field))}, not {json.dumps(cell.get(field))}"
    if not same_code:
        return f"the code of a family or quantity in cell {index} has changed, or of a scheme, or a value that it reads"
    return None if same_priors else f"a prior in cell {index} has changed"


def _loosely_matched(old: Mapping[str, Any], cell: Mapping[str, Any]) -> list[str]:
    """The priors with no spec that match the first release's short record of them: a class name and
    unordered numbers.
    """

    def words(text: str) -> list[str]:
        return sorted(re.split(r"[(), ]+", text))

    short = cell.get("short_priors", {})
    return [name for name, text in old["priors"].items() if name in short and words(text) == words(short[name])]


def unconfirmed(stored: Record, new: Record) -> str | None:
    """A warning if a record from the first release matches, but describes a prior too loosely to be sure of it."""
    for old, cell in zip(stored["cells"], new["cells"]):
        for name in [] if "digests" in old else _loosely_matched(old, cell):
            return (
                f"records the prior for {name} only as {old['priors'][name]}, which is taken to be "
                f"{cell['priors'][name]}. If it was another, delete the folder and run again."
            )
    return None
