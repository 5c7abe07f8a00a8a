"""What the tables and plots of a sweep both need to know about its summary."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, unknown
from jss.roles import ROLES

if TYPE_CHECKING:
    import pandas as pd


def size_columns(table: pd.DataFrame) -> list[str]:
    roles = {*ROLES, *(name.partition(".")[0] for name in table if "." in name)}  # as in "strength.scale"
    return [name for name in table if name.startswith("n_") and name[2:] in roles]


def design_columns(table: pd.DataFrame) -> list[str]:
    """The columns that describe a cell, which are those before `method`."""
    if "method" not in getattr(table, "columns", ()) or table.empty:
        raise InputError("This needs rows of the table that simulate returns, with its columns in their order.")
    return list(table.columns[: table.columns.get_loc("method")])


def require(table: pd.DataFrame, columns: Iterable[str]) -> None:
    for name in columns:
        if name not in table:
            raise unknown("column", name, table.columns)


def varying(table: pd.DataFrame, columns: Iterable[str]) -> list[str]:
    return [name for name in columns if table[name].nunique(dropna=False) > 1]


def without_redundant(table: pd.DataFrame, columns: list[str], spare: Iterable[str]) -> list[str]:
    """`columns` less each of `spare` that is not needed to tell the rows apart."""
    rows = len(table.drop_duplicates([*columns, "method"]))
    for name in spare:
        fewer = [column for column in columns if column != name]
        if len(table.drop_duplicates([*fewer, "method"])) == rows:
            columns = fewer
    return columns


def plain(value: Any) -> str:
    """A label or a setting as text. A cell that has no such setting gets a blank."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.10g}"
    return "" if value is None else str(value)


def settings(row: pd.Series, columns: Iterable[str]) -> list[str]:
    return [f"{name} = {plain(row[name])}" for name in columns if plain(row[name])]
