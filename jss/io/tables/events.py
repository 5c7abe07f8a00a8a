"""Which specimens failed, from a column of codes and from what its title says they mean."""

import functools
import re
from collections.abc import Collection, Sequence
from enum import IntEnum

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.names import key, listing, shorten, words_of
from jss.io.tables.requests import Request
from jss.io.tables.table import Table


class Status(IntEnum):
    """Where a specimen's strength lies relative to the value in its row: below it, at it or above it."""

    LEFT = -1
    EXACT = 0
    RIGHT = 1


def _codes(text: str) -> frozenset[str]:
    return frozenset(text.split())


FAILED = _codes(
    """f fail fails failed failure broke broken break fracture fractured rupture ruptured burst dead died death event
    exact observed uncensored notcensored bruch ausfall ausgefallen fallo falla roto rompu"""
)
SURVIVED = _codes(
    """s c rc ro cens censor censored rightcensored sus susp suspend suspended suspension survive survived survivor
    survival surviving runout runouts unbroken unfailed intact alive running withdrawn nofailure nofail notfailed
    didnotfail nobreak notbroken didnotbreak nofracture pass passed durchläufer zensiert censurado censuré suspendido"""
)
# These say on which side a value is censored. Without other evidence, "left" and "right" may just name a side of a
# machine.
LEFT = _codes(
    """left leftcensored leftcens leftcensoring lc links linkszensiert gauche censuréàgauche izquierda esquerda sinistra
    слева 左 左删失 < <= ≤"""
)
RIGHT = _codes(
    """right rightcensored rightcens rightcensoring rechts rechtszensiert droite censuréàdroite derecha direita destra
    справа 右 右删失 > >= ≥"""
)
_INTERVAL = _codes("interval intervalcensored ic intervall intervalle intervalo")
_NEITHER = _codes("none complete e exakt exacte exacto")
YES = _codes("y yes t true ja j oui sí si sì sim да wahr vrai verdadero")
NO = _codes("n no false nein nee non não нет falsch faux falso")
_TICKS = _codes("x * + ✓ ✔")
_SURVIVAL = (
    r"cens(?!us)|susp|surviv|run ?out|\bro\b|intact|alive|withdrawn|running|\bpass(ed)?\b|\bheld\b|zensiert|durchl[aä]"
    r"|überleb|sobreviv|цензур"
)
_FAILURE = r"fail|\bbroke|\bbreak\b|fractur|ruptur|burst|dead|died|death|\bevent\b|bruch|ausfall|\bfall[oa]\b|\broto\b"
_NOT = r"\b(?:un|non ?|not ?|no |never |without |didn'?t )"


@functools.lru_cache(4096)
def code_of(cell: str) -> str:
    """One spelling for `Run-out` and `run out`, and for `1` and `1.0`."""
    text = re.sub(r"(?<=[0-9])[.,]0*(e\+?0+)?$", "", key(cell))
    return re.sub(r"(?<=[^\W\d])[ _./-]+", "", text)


def title_sense(title: str) -> str | None:
    """What "yes" would mean under a title: "survived", "failed", "either", or None if the title does not say."""
    text = words_of(title)
    if legend := re.search(rf"\b(1|yes|y|true|0|no|n|false) ?[=:] ?(?:right )?(?:({_SURVIVAL})|{_FAILURE})", text):
        return "survived" if (legend[1] in ("1", "yes", "y", "true")) == bool(legend[2]) else "failed"
    plain = re.sub(f"{_NOT}(?:{_SURVIVAL}|{_FAILURE.replace(chr(92) + 'b', '')})", "", text)
    survived = re.search(_SURVIVAL, plain) or re.search(f"{_NOT}(?:fail|bro|brea|fractur|ruptur|event)", text)
    failed = re.search(_FAILURE, plain.replace("event", "") if survived else plain)
    failed = failed or re.search(f"{_NOT}(?:{_SURVIVAL})", text)
    return "either" if survived and failed else "survived" if survived else "failed" if failed else None


def read_statuses(table: Table, request: Request, indices: Sequence[int], remarks: Remarks) -> np.ndarray:
    """The `Status` of each of these rows."""
    name = request.codes
    assert name is not None
    column = table.columns[name]
    codes = {cell: code_of(cell) for cell in dict.fromkeys(column.cells[index] for index in indices)}
    read = _by_failed_code if request.failed_codes else _by_usual_codes
    found, everywhere = set(codes.values()), {code_of(cell) for cell in set(column.cells)}
    left = found & (LEFT | ({"l"} if "r" in everywhere and not request.failed_codes else set()))
    meanings = read(table, name, request, found - left, remarks)
    if not request.failed_codes:
        sided = bool(everywhere & (LEFT | RIGHT)) or {"l", "r"} <= everywhere
        meanings |= dict.fromkeys(RIGHT | {"r"}, False) | dict.fromkeys(_NEITHER, True) if sided else {}
        meanings |= {"x": True, "o": False} if everywhere - {""} == {"x", "o"} and request.event else {}
    meanings |= dict.fromkeys(left, True) | dict.fromkeys(
        _INTERVAL,
        "an interval needs both its limits. Name the column of high limits with --high, in place of this one.",
    )
    if left:
        remarks.note(f"In column {column.title}, {listing(sorted(left))} was read as left-censored: at most the value.")
    for cell, code in codes.items():
        if not isinstance(meaning := meanings.get(code, _why_no_event(cell, request)), bool):
            raise table.error(next(index for index in indices if column.cells[index] == cell), name, meaning)
    statuses = {
        cell: int(Status.LEFT if code in left else Status.EXACT if meanings[code] else Status.RIGHT)
        for cell, code in codes.items()
    }
    return np.array([statuses[column.cells[index]] for index in indices])


def _why_no_event(cell: str, request: Request) -> str:
    if not cell:
        return "a blank is not an event. Say in every row whether the specimen failed."
    usual = (
        "1 for right-censored and 0 for a failure" if request.censored else "1 for a failure and 0 for right-censored"
    )
    return (
        f"{shorten(cell)} is not an event. Write {usual}, or name the code of a failure with --failed-code. If a"
        " failure shows only that the value was too much, write left, or add --go-no-go."
    )


def _by_failed_code(
    table: Table, name: str, request: Request, found: Collection[str], remarks: Remarks
) -> dict[str, bool | str]:
    column, failures = table.columns[name], set(map(code_of, request.failed_codes))
    everywhere = sorted({code_of(cell) for cell in set(column.cells) if cell})
    for code in sorted(failures - set(everywhere)):
        raise table.error(
            0, name, f"no row has the --failed-code {shorten(code)}. The codes are {listing(everywhere)}."
        )
    others = sorted(set(found) - failures - {""})
    meanings: dict[str, bool | str] = {code: code in failures for code in (*failures, *others)}
    if title_sense(column.heading) == "survived":
        for code in failures & YES:
            meanings[code] = f"{shorten(code)} under this title is not a failure. Leave out --failed-code."
    reading = f"In column {column.title}, {listing(sorted(failures))} was read as a failure"
    if len(others) > 1 or set(others) & (FAILED - {"f"}) or failures & (SURVIVED - {"s", "c"} | RIGHT):
        remarks.warn(
            "censoring_code",
            f"{reading}, and {listing(others) or 'no code'} as right-censored."
            " Repeat --failed-code for every code that is a failure.",
        )
    elif others and not failures <= LEFT:
        remarks.note(f"{reading} and {listing(others)} as right-censored.")
    return meanings


def _by_usual_codes(
    table: Table, name: str, request: Request, found: set[str], remarks: Remarks
) -> dict[str, bool | str]:
    column = table.columns[name]
    sense, flagged = title_sense(column.heading), request.censored is not None
    no = NO | {"f"} if "t" in {code_of(cell) for cell in set(column.cells)} else NO
    answers, digits = found & (YES | no), found & {"0", "1"}
    yes_fails = not flagged and sense != "survived"
    meanings: dict[str, bool | str] = {"1": not flagged, "0": flagged}
    meanings |= dict.fromkeys(FAILED, True) | dict.fromkeys(SURVIVED, False)
    meanings |= dict.fromkeys(YES, yes_fails) | dict.fromkeys(no, not yes_fails)
    if flagged:
        meanings |= dict.fromkeys(_TICKS, False)
        if "" in found and not any(meanings.get(code) for code in found) and sense != "failed" and len(found) > 1:
            meanings[""] = True  # only the survivors are marked
            remarks.note(f"In column {column.title}, a blank was read as a failure.")

    unclear: Collection[str] = ()
    if (sense == "either" and not flagged) or (sense == "survived" and not flagged and digits):
        unclear = answers
    elif len(found) > 1 and found <= {"s", "c", "n", "no", "não"}:  # S may be sí, and C complete
        unclear = found & {"s", "c"}
    for code in unclear:
        meanings[code] = f"{shorten(code)} could mean either here. Name the code of a failure with --failed-code."
    if flagged and sense == "failed":
        for code in answers:
            meanings[code] = "the title says that yes is a failure, so give this column as --event, not --censored."

    if digits and not flagged and sense == "survived":
        remarks.warn(
            "censoring_code",
            f"In column {column.title}, 1 was read as a failure and 0 as right-censored, as --event says, but the title"
            f" suggests the opposite. If 1 means that the specimen did not fail, give --{request.role}-censored in its"
            " place. If the reading is right, add --failed-code 1.",
        )
    elif digits and flagged and sense == "failed":
        remarks.warn(
            "censoring_code",
            f"In column {column.title}, 1 was read as right-censored and 0 as a failure, as --censored says, but the"
            f" title suggests the opposite. If 1 means a failure, give --{request.role}-event in its place.",
        )
    elif answers and not flagged and sense == "survived":
        remarks.note(
            f"In column {column.title}, yes was read as right-censored and no as a failure, as its title says."
        )
    return meanings
