"""Run every check on one table. A column or role that one check has explained is skipped by the later ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.curve import warn_of_curve
from jss.io.tables.checks.go_no_go import warn_of_go_no_go
from jss.io.tables.checks.groups import warn_of_groups
from jss.io.tables.checks.specimens import Specimens
from jss.io.tables.checks.spread import warn_of_spread
from jss.io.tables.checks.unused import warn_of_unused_columns
from jss.io.tables.observations import Observations
from jss.io.tables.requests import Request
from jss.io.tables.table import Table


def survey(
    table: Table,
    requests: Mapping[str, Request],
    selected: Mapping[str, Sequence[int]],
    read: Mapping[str, Observations],
    remarks: Remarks,
) -> None:
    wide = len({request.value for request in requests.values()}) > 1
    roles = [Specimens(table, requests[role], read[role], f"--{role}-" if wide else "--") for role in requests]
    with np.errstate(all="ignore"):  # values near the ends of the floating-point range show no pattern
        roles = [specimens for specimens in roles if not warn_of_curve(specimens, remarks)]
        explained = {
            at for each in roles for check in (warn_of_go_no_go, warn_of_spread) for at in check(each, remarks)
        }
        if roles:
            explained |= warn_of_unused_columns(table, requests, selected, explained, remarks)
            warn_of_groups(roles, explained, remarks)
