"""Results as DataFrames, and as the HTML that a notebook shows."""

import html
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def table_of(rows: dict[str, dict[str, Any]], name: str) -> "pd.DataFrame":
    """A row for each key. Where the numbers are arrays, the index has `data_set` first."""
    import pandas as pd

    if not any(np.ndim(value) for row in rows.values() for value in row.values()):
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(name)
    whole = pd.concat({key: pd.DataFrame(row) for key, row in rows.items()}, names=[name, "data_set"])
    return whole.swaplevel().sort_index(level=0, sort_remaining=False, kind="stable")


def estimates_table(estimates: Sequence[Any], labels: Sequence[str]) -> "pd.DataFrame":
    fields = ["estimate", "se", "lower", "upper"]
    fields += ["complement", "complement_lower", "complement_upper"] * estimates[0].quantity.is_probability
    rows = {label: {**{f: getattr(e, f) for f in fields}, "used": e.method} for label, e in zip(labels, estimates)}
    table = _curves(rows, estimates[0].at) if any(map(np.ndim, estimates[0].at.values())) else table_of(rows, "method")
    table.attrs["notes"] = tuple(dict.fromkeys(note for each in estimates for note in each.notes))
    return table


def _curves(rows: dict[str, dict[str, Any]], at: Any) -> "pd.DataFrame":
    """A row for each point, indexed by its condition, after any `data_set` and any choice of `method`."""
    import pandas as pd

    def curve(row: dict[str, Any]) -> "pd.DataFrame":
        shape = row["estimate"].shape
        index = {"data_set": np.arange(shape[0])[:, None]} if len(shape) > 1 else {}
        columns = {name: np.broadcast_to(x, shape).ravel() for name, x in {**index, **at}.items()}
        return pd.DataFrame({name: np.broadcast_to(x, shape).ravel() for name, x in row.items()}).set_index(
            [pd.Index(x, name=name) for name, x in columns.items()]
        )

    curves = {label: curve(row) for label, row in rows.items()}
    return pd.concat(curves, names=["method"]) if len(curves) > 1 else curves.popitem()[1]


def as_html(title: str, table: "pd.DataFrame", notes: Iterable[str]) -> str:
    listed = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    body = table.to_html(max_rows=24, float_format=lambda number: f"{number:.6g}")
    return f"<div><p><b>{html.escape(title)}</b></p>{body}{listed and f'<ul>{listed}</ul>'}</div>"
