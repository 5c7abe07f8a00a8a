"""Read the samples of an analysis from tables as people save them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from jss.io.tables.reading import open_tables
from jss.io.tables.results import Samples
from jss.io.tables.sources import Source

ColumnByRole = str | Mapping[str, str] | None
LimitByRole = float | str | Mapping[str, float | str] | None


def read_samples(
    source: Source | Mapping[str, Source],
    *,
    strength: str | None = None,
    stress: str | None = None,
    upper: str | None = None,
    group: str | None = None,
    value: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
    event: ColumnByRole = None,
    censored: ColumnByRole = None,
    failed_code: Any = None,
    high: ColumnByRole = None,
    count: ColumnByRole = None,
    batch: ColumnByRole = None,
    truncated_below: LimitByRole = None,
    truncated_above: LimitByRole = None,
    sheet: str | int | Mapping[str, str | int] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    rows: tuple[int | None, int | None] | None = None,
    missing: str | Iterable[str] = (),
    unit: ColumnByRole = None,
    sd: ColumnByRole = None,
    go_no_go: bool = False,
    pair: str | None = None,
    covariates: str | Iterable[str] | Mapping[str, Any] | None = None,
    size: ColumnByRole = None,
    mode: ColumnByRole = None,
) -> Samples:
    """Read samples from delimited text or a workbook. The arguments are the data options of `jss fit`.

    An argument marked "by role" may also be a mapping from roles to their own settings.

    Parameters
    ----------
    source
        A path, an open file or "-" for standard input. By role.
    strength, stress, upper
        The role's column, or with `group` its label. A role's own file of one column needs no name. A role with neither
        a name nor a file is not read.
    group, value
        A long table's column of labels, and its column of values.
    where
        Use only some rows, as in `{"lot": "A"}`, `{"lot": ["A", "B"]}` or `"lot=A"`. By role, it is a mapping of such
        mappings.
    event
        The column with 1 for a failure and 0 for right-censored. By role, as a wide table needs.
    censored
        The column with 1 or yes for right-censored, in place of `event`. By role.
    failed_code
        The code, or the codes, that mean a failure. Any other is right-censored. By role.
    high
        The column of high limits, which makes the values low limits. A blank limit is open. By role.
    count
        The column that says how many units each row stands for. By role.
    batch
        The column that labels each specimen's batch, lot or heat. By role.
    truncated_below, truncated_above
        Only units beyond this could be seen: a number in the role's unit in the file, a text such as "90 MPa", or a
        column. By role.
    sheet
        A sheet's name, or its number from 1. The default is the one sheet that has the columns. By role.
    decimal, delimiter, encoding
        "point" or "comma"; a character; the name of a codec. Each is detected by default.
    header_row
        The header's row from 1, or 0 if there is none, when the columns are named "1", "2" and so on.
    rows
        The first and last row of the file to read. Either may be None.
    missing
        Texts such as "NA" to count as blank.
    unit
        The unit of the values, such as "MPa" or "1000 psi", whatever the title says. By role.
    sd
        The column of standard deviations, which makes each value the mean of `count` specimens. By role.
    go_no_go
        Whether each strength is the level that a specimen was tried at, so that a failure means at most that.
    pair
        The column that names each part, by which a strength is joined to its stress for a copula.
    covariates
        The columns of conditions that a `Regression` reads, each of numbers or of labels. For strength, or by role.
    size, mode
        The column of each specimen's size, and that of how it failed. For strength, or by role.

    Returns
    -------
    Samples
        The sample of each role: an array, `Censored`, `Observed`, or with `sd` a `Summary`.

    Raises
    ------
    InputError
        It names the row and column of a cell that cannot be read, or the option that settles an ambiguity.

    Warns
    -----
    JssWarning
        Where the reading could make an answer unsafe. These are kept in `warnings` too.

    Examples
    --------
    The loads are converted to the unit of strength.

    >>> import io, jss
    >>> table = io.StringIO("Strength (kN),Peak load (N)\\n41.8,24100\\n38.6,27900")
    >>> jss.read_samples(table, strength="strength", stress="peak load")["stress"]
    array([24.1, 27.9])
    """
    samples = open_tables(**locals()).samples()
    for warning in samples.warnings:
        warnings.warn(warning, stacklevel=2)
    return samples
