"""Reads a sweep's folder back, with no need for the study that made it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, JssWarning
from jss.sweeps import keys
from jss.sweeps.storage.chunks import Chunk, warn_of_mixed_versions
from jss.sweeps.storage.folder import Folder
from jss.sweeps.summary import replicate_table, summarise
from jss.sweeps.tally import Tally

if TYPE_CHECKING:
    import pandas as pd


class StoredSweep:
    """The results in a sweep's folder. It changes nothing there, so it can look at a sweep that is still running.

    Parameters
    ----------
    folder
        What was given as `out` to `simulate`, or as `--out` to `jss simulate`.

    Raises
    ------
    InputError
        If the folder holds no sweep that can be read.

    Examples
    --------
    >>> import tempfile, jss
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    >>> truth = {"strength.rate": 1, "stress.rate": 3}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = jss.simulate(model, truth=truth, sizes=[5], methods=["delta"], reps=200, out=folder)
    ...     replicates = jss.StoredSweep(folder).replicates()
    >>> len(replicates), round(float(replicates["estimate"].mean()), 2)
    (200, 0.71)
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Folder(folder)
        self._record = self._folder.record()

    def __repr__(self) -> str:
        return f"StoredSweep({str(self._folder.path)!r})"

    def summary(self) -> pd.DataFrame:
        """Summarise the chunks that are there.

        Returns
        -------
        pandas.DataFrame
            As from `simulate`.

        Warns
        -----
        JssWarning
            If chunks are missing or damaged. The `reps` column is then lower.
        """
        tally = Tally(self._record)
        for chunk in self._chunks(None):
            tally.add(chunk, in_order=True)
        table = summarise(self._record, tally)
        self._warn_if_short(int(table["reps"].sum()), None)
        return table

    def replicates(self, cell: int | None = None) -> pd.DataFrame:
        """Read the result of every replicate and method.

        Parameters
        ----------
        cell
            One cell, as in the summary's `cell` column. The default is all.

        Returns
        -------
        pandas.DataFrame
            A row for each `cell`, `method` and `replicate`, with its estimate and limits.

        Raises
        ------
        InputError
            If there is no such cell.
        """
        cell = None if cell is None else self._index(cell)
        table = replicate_table(self._record, self._chunks(cell))
        self._warn_if_short(len(table), cell)
        return table

    def data(self, cell: int, replicate: int, *, families: str | os.PathLike[str] | None = None) -> dict[str, Any]:
        """Draw the samples of one replicate again.

        Parameters
        ----------
        cell, replicate
            Their positions, from 0.
        families
            The Python file with any families, schemes or copulas of your own that the cell uses. It is run.

        Returns
        -------
        dict
            The samples by role, ready for `model.fit(**data)`.

        Raises
        ------
        InputError
            If there is no such cell, or your code is needed and is missing or has changed.
        """
        from jss.io.extensions import load_extensions
        from jss.io.study import Specs
        from jss.model.designs import one_round
        from jss.quantities import as_quantity
        from jss.sweeps.cell import Cell
        from jss.sweeps.describe import code_digest, family_code
        from jss.sweeps.design import designed, read_scheme
        from jss.sweeps.replicates import replicate_data

        entry = self._record["cells"][self._index(cell)]
        replicate = keys.whole("replicate", replicate, 0, keys.MAX_REPS)
        advice = "Pass the file that the study used as families=, or call data() on the jss.Study."
        digests = entry.get("digests", {})
        if (entry["code"]["families"] or digests.keys() & {"schemes", "others"}) and families is None:
            raise InputError(
                f"This cell has a family of your own, or a scheme, whose code is not in the folder. {advice}"
            )
        specs = Specs(load_extensions(families))
        model = specs.model("model", entry["model"])
        stored = digests["code"][: len(model.roles)] if digests else entry["code"]["families"]
        if stored != ([*map(code_digest, model.families.values())] if digests else family_code(model)):
            raise InputError(f"The code of the families has changed since this sweep ran. {advice}")
        truth = {name: float(value) for name, value in entry["truth"].items()}
        censoring = {
            role: specs.scheme(role, scheme["scheme"])
            if "scheme" in scheme
            else read_scheme(role, {field: float(v) if field == "time" else v for field, v in scheme.items()})
            for role, scheme in entry["censoring"].items()
        }
        if any(code_digest(scheme) != digests.get("schemes", {}).get(role) for role, scheme in censoring.items()):
            raise InputError(f"The code of the schemes has changed since this sweep ran. {advice}")
        generate = specs.model("generate", entry["generate"]) if "generate" in entry else None
        others = [*model.structure.terms.values(), *(generate.structure.parts.values() if generate else ())]
        if [code for part in others if (code := code_digest(part))] != digests.get("others", []):
            raise InputError(f"The code of a copula or a generating family has changed since this sweep ran. {advice}")
        rows = {role: one_round(design) for role, design in entry.get("observed", {}).items()}
        model, generate = model.with_levels(rows), generate and generate.with_levels(rows)
        censoring = designed(model, generate or model, entry.get("observed", {}), censoring, entry["sizes"])
        drawn = Cell(model, truth, entry["sizes"], as_quantity(None), {}, censoring, generate=generate)
        return replicate_data(drawn, self._record["seed"], int(entry["stream"], 16), replicate)

    def _index(self, cell: int) -> int:
        return keys.whole("cell", cell, 0, len(self._record["cells"]) - 1)

    def _chunks(self, cell: int | None) -> Iterator[Chunk]:
        makers = set()
        for span in self._folder.spans(self._record):
            if cell in (None, span.cell) and (chunk := self._folder.load(span, self._record)):
                makers.add(chunk.made_by)
                yield chunk
        warn_of_mixed_versions(self._folder.path, makers)

    def _warn_if_short(self, found: int, cell: int | None) -> None:
        wanted = sum(sum(c["reps"]) for index, c in enumerate(self._record["cells"]) if cell in (None, index))
        if found < wanted:
            warnings.warn(
                f"{self._folder.path} holds {found:,} of {wanted:,} results: the sweep is unfinished or a chunk is "
                "damaged. Run the study again to complete it.",
                JssWarning,
                stacklevel=3,
            )
