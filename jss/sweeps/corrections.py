"""The results of earlier versions that this one would compute differently. A folder that holds any says so."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

from jss.errors import JssWarning
from jss.inference.mle import restarts_for
from jss.methods.core.base import Method
from jss.methods.core.no_failures import has_position_alone
from jss.sweeps.cell import Cell

EARLIER_VERSIONS = ("0.1.0", "0.2.0")


def _fault(cell: Cell, method: Method) -> str | None:
    structure = cell.model.structure
    if method.uses_model and restarts_for(structure):
        return "climbed from one start, and so could stop at a lower maximum than a lone fit"
    if method.uses_model and structure.thresholds:
        return "could miss the estimate of a threshold, or take it as certain and give an interval of no width"
    if method.name == "auto" and any(has_position_alone(structure, role) for role in cell.censoring):
        return "gave no bound for a replicate in which nothing failed"
    return None


def warn_of_corrections(
    folder: Path, earlier: Collection[tuple[int, int]], cells: Sequence[Cell], methods: Sequence[Method]
) -> None:
    """`earlier` holds the positions of each cell and method that has replicates from one of the earlier versions."""
    faults = [(cell, own) for cell, method in sorted(earlier) if (own := _fault(cells[cell], methods[method]))]
    if faults:
        count = len({cell for cell, _ in faults})
        message = (
            f"{folder} holds replicates of {count} cell(s) from an earlier version of jss, which {faults[0][1]}. That "
            "has been corrected, but they are kept as they are. For corrected results, run the study into a new folder."
        )
        warnings.warn(JssWarning(message, "mixed_versions"), stacklevel=4)
