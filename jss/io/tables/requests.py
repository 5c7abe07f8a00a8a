"""From the reader's options to a checked request for each role."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from jss.errors import InputError, unknown
from jss.io.tables.header import ONLY_COLUMN
from jss.io.tables.names import key, shorten
from jss.io.tables.numbers import annotated, has_two_readings, is_number, proves_mark, to_number
from jss.io.units.spellings import Unit, stated_unit

TRUNCATIONS = ("truncated_below", "truncated_above")
_COLUMNS = ("event", "censored", "high", "count", "batch", "sd", "size", "mode")
_LISTS = ("by", "covariates", "categories")
_OF_SPECIMENS = ("size", "mode", "covariates", "categories")  # for the first role, unless given by role
BY_ROLE = (*_COLUMNS, *TRUNCATIONS, "failed_code", "unit", *_LISTS)  # the options that a role may have to itself

Conditions = tuple[tuple[str, tuple[str, ...]], ...]  # each column, with the values that it may have


@dataclass(frozen=True)
class Limit:
    """One limit of truncation for all rows."""

    number: float
    unit: Unit | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    """Where in a table one role's observations are."""

    role: str
    value: str
    group: str | None = None
    label: str | None = None
    event: str | None = None
    censored: str | None = None
    failed_codes: tuple[str, ...] = ()
    high: str | None = None
    count: str | None = None
    batch: str | None = None
    sd: str | None = None
    pair: str | None = None
    size: str | None = None
    mode: str | None = None
    covariates: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()  # those of them whose numbers are labels
    go_no_go: bool = False
    unit: Unit | None = None  # as the user states it
    truncated_below: str | Limit | None = None
    truncated_above: str | Limit | None = None
    where: Conditions = ()
    by: tuple[str, ...] = ()  # the columns that label its groups

    @property
    def codes(self) -> str | None:
        """The column that says which specimens failed."""
        return self.event or self.censored

    @property
    def limits(self) -> list[str]:
        """The column of values, and that of high limits if there is one."""
        return [self.value] if self.high is None else [self.value, self.high]

    @property
    def numeric(self) -> list[str]:
        others = (self.sd, self.truncated_below, self.truncated_above)
        return self.limits + [each for each in others if isinstance(each, str)]

    @property
    def conditions(self) -> list[str]:
        """The columns that were settled before each test, and on which its value depends."""
        return [*self.covariates, *filter(None, [self.size])]

    @property
    def selecting(self) -> list[str]:
        """The columns by which rows are chosen."""
        return [name for name in (self.group, *dict(self.where), *self.by) if name is not None]

    @property
    def names(self) -> list[str]:
        others = (*self.selecting, self.codes, self.count, self.batch, self.pair, self.mode, *self.conditions)
        return self.numeric + [name for name in others if name is not None]


def by_role(setting: Any, roles: tuple[str, ...], what: str) -> dict[str, Any]:
    """A setting for all roles, or a mapping for some, as a mapping."""
    if not isinstance(setting, Mapping):
        return {} if setting is None else dict.fromkeys(roles, setting)
    for role in setting:
        if role not in roles:
            raise unknown(f"role for {what}", role, roles)
    return {role: each for role, each in setting.items() if each is not None}


def make_requests(
    names: Mapping[str, str | None],
    options: Mapping[str, Any],
    *,
    group: str | None,
    value: str | None,
    where: Any,
    pair: str | None,
    go_no_go: bool,
) -> dict[str, Request]:
    """`names` has every role that is read. Each of `options` is for all roles or by role."""
    roles = tuple(names)
    given = {option: by_role(setting, roles, _flag(option)) for option, setting in options.items()}
    for option in (each for each in _OF_SPECIMENS if not isinstance(options[each], Mapping)):
        given[option] = by_role(options[option], roles[:1], _flag(option))
    for_some = isinstance(where, Mapping) and where and all(isinstance(each, Mapping) for each in where.values())
    conditions = by_role(where, roles, "--where") if for_some else dict.fromkeys(roles, where)
    requests = {}
    for role, name in names.items():
        columns = {option: str(given[option][role]) for option in _COLUMNS if role in given[option]}
        by, covariates, categories = (tuple(dict.fromkeys(_texts(given[each].get(role, ())))) for each in _LISTS)
        if not (name or value) and role != roles[0] and not isinstance(options["by"], Mapping):
            by = ()  # a file of one column has no groups
        if any(text is not None and not text.strip() for text in (name, group, value, pair, *columns.values(), *by)):
            raise InputError(f"A name given for {role} is empty. Give the name of a column or a label.")
        if len(both := [_flag(option) for option in ("event", "censored", "high") if option in columns]) > 1:
            raise InputError(f"{role} has both {both[0]} and {both[1]}. Give one of them.")
        if group is not None and value is None:
            raise InputError("--group needs --value, the column that holds the numbers.")
        if name is not None and value is not None and group is None:
            raise InputError(f"--value needs --group, the column that holds the label {shorten(name)}.")
        labelled = name is not None and value is not None
        requests[role] = request = Request(
            role=role,
            value=value or name or ONLY_COLUMN,
            group=group if labelled else None,
            label=name if labelled else None,
            failed_codes=_texts(given["failed_code"].get(role, ())),
            pair=None if role == "upper" else pair,
            go_no_go=bool(go_no_go) and role == "strength",
            by=by,
            covariates=tuple(dict.fromkeys([*covariates, *categories])),
            categories=categories,
            unit=_unit(given["unit"].get(role)),
            where=parse_conditions(conditions.get(role)),
            **columns,  # type: ignore[arg-type]
            **{side: _limit(given[side].get(role), _flag(side)) for side in TRUNCATIONS},  # type: ignore[arg-type]
        )
        _check_combination(request)
        if request.value == ONLY_COLUMN and len(request.names) > 1:
            raise InputError(f"Name the column of values with --{role}, since the file has other columns too.")
    coded = [request.codes is not None for request in requests.values() if request.failed_codes]
    if coded and not (all if isinstance(options["failed_code"], Mapping) else any)(coded):
        raise InputError("--failed-code needs --event, the column that holds the codes.")
    if go_no_go and "strength" not in requests:
        raise InputError(
            "--go-no-go says how strength was tested, and no strengths are read. Name them with --strength."
        )
    if pair is not None and not {"strength", "stress"} <= requests.keys():
        raise InputError("--pair joins each strength to its stress, so it needs a sample of both. Leave it out.")
    return requests


def _check_combination(request: Request) -> None:
    def given(*options: str) -> list[str]:
        return [_flag(option) for option in options if getattr(request, option) not in (None, False)]

    if request.sd is not None:
        if request.count is None:
            raise InputError(
                f"--sd needs --count, the column that says how many values of {request.role} each mean is of."
            )
        for flag in given("go_no_go", "event", "censored", "high", *TRUNCATIONS, "pair", "size", "mode"):
            raise InputError(f"{flag} needs the individual values of {request.role}, and with --sd each row is a mean.")
        if request.covariates:
            raise InputError(
                f"--depends needs the individual values of {request.role}, and with --sd each row is a mean."
            )
    if request.go_no_go and request.high is not None:
        raise InputError("With --go-no-go each value is the one level tried, so there is no --high. Give one of them.")
    if request.pair is not None and request.count is not None:
        raise InputError("With --pair each row is one part, so it cannot have a --count. Give a row for each part.")


def parse_conditions(where: Any) -> Conditions:
    """From `{column: value or values}`, or from texts such as "lot=A". Values of one column are alternatives."""
    if where is None or isinstance(where, Mapping):
        pairs = [(str(column), text) for column, values in (where or {}).items() for text in _texts(values)]
        if len({column for column, _ in pairs}) < len(where or {}):
            raise InputError("--where has a column with no value to match. Give at least one.")
    else:
        for text in _texts(where):
            if "=" not in text or text.partition("=")[0].endswith(("!", "<", ">")):
                raise InputError(f"--where takes COLUMN=VALUE, as in lot=A, not {shorten(text)}.")
        pairs = [
            (column, wanted.removeprefix("=")) for text in _texts(where) for column, wanted in [text.split("=", 1)]
        ]
    columns: dict[str, tuple[str, list[str]]] = {}
    for column, wanted in pairs:
        if not column.strip():
            raise InputError("--where needs the name of a column before its =, as in lot=A.")
        columns.setdefault(key(column), (column.strip(), []))[1].append(wanted)
    return tuple((column, tuple(values)) for column, values in columns.values())


def check_shared_table(requests: Mapping[str, Request], options: Mapping[str, Any]) -> None:
    """Roles that share a table must each have their own part of it."""
    if len(requests) == 1:
        return
    seen: dict[tuple[str, str | None, Conditions], str] = {}
    for role, request in requests.items():
        part = (request.value, request.label, request.where)
        if request.value == ONLY_COLUMN or (request.label is None and any(r.label for r in requests.values())):
            raise InputError(f"Name the column or label of {role} with --{role}, or give it its own --{role}-file.")
        if seen.setdefault(part, role) != role:
            raise InputError(f"{seen[part]} and {role} are the same data. Give each its own column, label or file.")
        wide = len({each.value for each in requests.values()}) > 1
        for option in (each for each in (*_COLUMNS, *TRUNCATIONS) if each not in _OF_SPECIMENS):
            if wide and isinstance(getattr(request, option), str) and not isinstance(options[option], Mapping):
                flag, (first, second, *_) = _flag(option), requests
                raise InputError(
                    f"In a wide table, {flag} could belong to either role. Give --{first}-{flag[2:]} or"
                    f" --{second}-{flag[2:]} in its place, or both."
                )


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (str(given),)


def _unit(given: Any) -> Unit | None:
    if given is None:
        return None
    if not isinstance(given, str) or (unit := stated_unit(given)) is None or is_number(given):
        raise InputError(f"--unit takes a unit such as MPa, '1000 psi', % or fraction, not {shorten(str(given))}.")
    return unit


def _limit(given: Any, flag: str) -> str | Limit | None:
    """A number, with or without a unit, or else a column's name."""
    if given is None:
        return None
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and not math.isnan(given):
        return Limit(float(given))
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{flag} takes a number or the name of a column, not {shorten(repr(given))}.")
    numeral, side, unit = annotated(given) or (given, "", None)
    if "," in numeral and has_two_readings(numeral):
        raise InputError(f"{flag} {shorten(given)} is ambiguous. Write it with a decimal point and no commas.")
    number = None if side else to_number(numeral, proves_mark(numeral) or ".")
    return given if number is None else Limit(number, unit)
