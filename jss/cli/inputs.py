"""The options that say where the data are, shared by `jss fit` and `jss compare`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import click

from jss.cli.console import warn
from jss.cli.options import Decorator, option, together
from jss.roles import ROLES

if TYPE_CHECKING:
    from jss.io.tables.reading import Tables
    from jss.io.tables.results import Samples

_SETTINGS: tuple[str, ...] = (
    *ROLES,
    "group",
    "value",
    "decimal",
    "delimiter",
    "encoding",
    "header_row",
    "rows",
    "missing",
)
_SETTINGS += ("pair", "go_no_go")
_CODES = ("event", "censored")
_BY_ROLE: tuple[str, ...] = (
    *_CODES,
    "failed_code",
    "high",
    "count",
    "batch",
    "truncated_below",
    "truncated_above",
    "sheet",
)
_BY_ROLE += ("unit", "sd", "by")


def for_each_role(section: str, name: str, metavar: str, help: str, **settings: Any) -> Decorator:
    """`--strength-NAME`, `--stress-NAME` and `--upper-NAME`."""
    return together(*(option(section, f"--{role}-{name}", metavar, help.format(role), **settings) for role in ROLES))


def _row_range(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[int | None, ...] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{0,9})[:-]([0-9]{0,9})", text)
    if match is None:
        raise click.BadParameter("write the first and last row as in 5:120, 5: or :120.")
    return tuple(int(end) if end else None for end in match.groups())


_FORMAT = "File format (detected unless given)"
data_options = together(
    click.argument("file", required=False),
    option("Data", "--strength", "NAME", "The column of strengths, or their label in --group."),
    option("Data", "--stress", "NAME", "The same for stress."),
    option("Data", "--upper", "NAME", "The same for the upper limit of --quantity between."),
    option("Data", "--group", "COLUMN", "A long table's column of labels."),
    option("Data", "--value", "COLUMN", "A long table's column of values."),
    for_each_role("Data", "file", "FILE", "A file for {} alone."),
    option("Data", "--where", "COLUMN=VALUE", "Use only these rows. May be repeated.", multiple=True),
    for_each_role("Data", "where", "COLUMN=VALUE", "The same for {} alone.", multiple=True),
    option("Data", "--count", "COLUMN", "How many units each row stands for."),
    for_each_role("Data", "count", "COLUMN", "The counts of {} in a wide table."),
    option("Data", "--sd", "COLUMN", "Standard deviations: each value is then the mean of --count specimens."),
    for_each_role("Data", "sd", "COLUMN", "The same for {} in a wide table."),
    option("Data", "--pair", "COLUMN", "What joins a strength to its stress in a long table, for --copula."),
    option("Data", "--unit", "UNIT", "The unit that the values are in, whatever their titles say."),
    for_each_role("Data", "unit", "UNIT", "The unit of {} alone."),
    option("Data", "--batch", "COLUMN", "Each specimen's lot. The answer is then for a new lot."),
    for_each_role("Data", "batch", "COLUMN", "The batches of {} alone."),
    option("Censoring", "--event", "COLUMN", "1 or F: failed. 0 or S: right-censored. Or left and right."),
    for_each_role("Censoring", "event", "COLUMN", "The events of {} in a wide table."),
    option("Censoring", "--censored", "COLUMN", "1 or yes for right-censored, 0 or no for a failure."),
    for_each_role("Censoring", "censored", "COLUMN", "The same for {} in a wide table."),
    option("Censoring", "--failed-code", "CODE", "The event that means a failure. May be repeated.", multiple=True),
    for_each_role("Censoring", "failed-code", "CODE", "The same for {} alone.", multiple=True),
    option(
        "Censoring", "--go-no-go", None, "Each strength is the level tried: a failure is at most that.", is_flag=True
    ),
    option("Censoring", "--high", "COLUMN", "High limits, making the values low limits. A blank limit is open."),
    for_each_role("Censoring", "high", "COLUMN", "The high limits of {} in a wide table."),
    option("Truncation", "--truncated-below", "X", "Only units above X could be seen. X is a number or a column."),
    for_each_role("Truncation", "truncated-below", "X", "The same for {} alone."),
    option("Truncation", "--truncated-above", "X", "Only units below X could be seen."),
    for_each_role("Truncation", "truncated-above", "X", "The same for {} alone."),
    option(_FORMAT, "--sheet", "SHEET", "A workbook's sheet, by name or by number from 1."),
    for_each_role(_FORMAT, "sheet", "SHEET", "The sheet for {} alone."),
    option(_FORMAT, "--decimal", "MARK", "The decimal mark: point or comma."),
    option(_FORMAT, "--delimiter", "MARK", "comma, semicolon, tab, space or any one character."),
    option(_FORMAT, "--encoding", "NAME", "Such as utf-8 or cp1251."),
    option(_FORMAT, "--header-row", "N", "The header's row, or 0 for none: columns are then 1, 2, ...", type=int),
    option(_FORMAT, "--rows", "FIRST:LAST", "Read only these rows. Either may be left out.", callback=_row_range),
    option(_FORMAT, "--missing", "TEXT", "Count cells such as NA as blank. May be repeated.", multiple=True),
)


by_option = together(
    option("Data", "--by", "COLUMN", "One analysis for each group. May be repeated.", multiple=True),
    for_each_role("Data", "by", "COLUMN", "Splits {} alone, or names its own column.", multiple=True),
)


def roles_in(given: Mapping[str, Any]) -> list[str]:
    """The usual three, and those of `--var`."""
    return list(dict.fromkeys([*ROLES, *given.get("var", ())]))


def has_groups(given: Mapping[str, Any]) -> bool:
    return any(given[name] for name in ("by", *(f"{role}_by" for role in roles_in(given))))


def has_data(given: Mapping[str, Any], role: str) -> bool:
    """Whether any option says where the role's sample is."""
    return any(given[name] is not None for name in (column_key(role), f"{role}_file", f"{role}_sheet"))


def column_key(role: str) -> str:
    """Where the option that names its column is kept. A variable may be called `size`, as another option is."""
    return role if role in ROLES else f"{role}_column"


def read_data(given: Mapping[str, Any], optional: Collection[str] = ()) -> Samples:
    """The samples that the options describe. The `optional` roles may go without."""
    return samples_in(open_data(given, optional))


def samples_in(tables: Tables) -> Samples:
    """The samples as a whole, with their warnings shown."""
    samples = tables.samples()
    for warning in samples.warnings:
        warn(warning)
    return samples


def roles_read(given: Mapping[str, Any], optional: Collection[str]) -> list[str]:
    return [role for role in roles_in(given) if has_data(given, role) or (role in ROLES[:2] and role not in optional)]


def open_data(given: Mapping[str, Any], optional: Collection[str] = (), **more: Any) -> Tables:
    """The tables that hold those samples. `more` are further settings of the reader."""
    roles = roles_read(given, optional)
    files = {role: given[f"{role}_file"] or given["file"] for role in roles}
    for role in roles:
        if files[role] is None:
            raise click.UsageError(f"Missing FILE. Give one file for all roles, or --{role}-file.")
        if not has_data(given, role) and list(files.values()).count(files[role]) > 1:
            raise click.UsageError(f"Missing option '--{role}', which names the column or label of {role}.")
    if given["file"] is not None and roles and given["file"] not in files.values():
        raise click.UsageError("FILE would not be read, since every role has a file of its own. Leave it out.")

    def by_role(name: str) -> Any:
        own = {role: setting for role in roles_in(given) if (setting := given[f"{role}_{name}"]) not in (None, ())}
        common = None if given[name] == () else given[name]
        if not own or common is None:
            return own or common
        # A code for all roles concerns only those that have codes.
        coded = [role for role in roles if any(given[f"{each}{kind}"] for each in ("", f"{role}_") for kind in _CODES)]
        return dict.fromkeys(coded if name == "failed_code" else roles, common) | own

    if given["pair"] is not None and "copula" not in given:
        raise click.UsageError("--pair is for jss fit --copula. This command takes each sample apart, so leave it out.")

    from jss.io.tables.reading import open_tables
    from jss.io.tables.requests import parse_conditions

    settings = {name: given[name] for name in _SETTINGS} | {name: by_role(name) for name in _BY_ROLE if name in given}
    conditions = {role: given["where"] * (role in roles) + given[f"{role}_where"] for role in roles_in(given)}
    settings["variables"] = {role: given[column_key(role)] for role in roles if role not in ROLES}
    where = {role: dict(parse_conditions(texts)) for role, texts in conditions.items() if texts}
    return open_tables(files, where=where or None, **settings, **more)
