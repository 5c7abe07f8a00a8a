"""Published measurements that ship with jss, each with its credit."""

from pathlib import Path
from typing import TYPE_CHECKING

from jss.errors import unknown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["CREDITS", "load", "path"]

CREDITS = {
    "carbon_fibres": "Breaking strength in GPa of single carbon fibres 10 mm and 20 mm long. Bader and Priest (1982).",
    "bank_waiting": "Minutes that customers waited at two banks. As printed in the exponential-Rayleigh paper.",
    "exp_rayleigh_example": "Two simulated samples of 25. The first example of the exponential-Rayleigh paper.",
    "ball_bearings": (
        "Millions of revolutions to failure of 23 bearings. Lawless (1982), as printed by Saber, Mohie El-Din and "
        "Yousof (2021)."
    ),
    "air_conditioning": (
        "Hours between 30 failures of an aircraft's air conditioning. Linhart and Zucchini (1986), as printed by "
        "Saber, Mohie El-Din and Yousof (2021)."
    ),
    "insulating_fluid": "Minutes to breakdown of an insulating fluid at seven voltages. Nelson (1990).",
    "motorettes": (
        "Hours on test of motor insulation at four temperatures, and whether it failed. From Meeker and Escobar "
        "(1998), as `imotor` in R's survival package."
    ),
    "capacitors": (
        "Hours on test of glass capacitors at two temperatures and four voltages, and whether each failed. From Meeker "
        "and Escobar (1998), as `capacitor` in R's survival package."
    ),
    "shock_absorbers": (
        "Kilometres run by 38 shock absorbers, with the mode of each failure. O'Connor (1985), as `shockabsorber` in "
        "the R package SMRD."
    ),
}


def path(name: str) -> Path:
    """Where the CSV file of a bundled data set is.

    Parameters
    ----------
    name
        A key of `CREDITS`.

    Returns
    -------
    pathlib.Path

    Raises
    ------
    InputError
        If there is no such data set.

    Examples
    --------
    >>> import jss
    >>> jss.datasets.path("carbon_fibres").read_text().splitlines()[:2]
    ['gauge,strength_gpa', '10mm,1.901']
    """
    if name not in CREDITS:
        raise unknown("data set", name, CREDITS)
    return Path(__file__).with_name(f"{name}.csv")


def load(name: str) -> "pd.DataFrame":
    """A bundled data set as a table.

    Parameters
    ----------
    name
        A key of `CREDITS`.

    Returns
    -------
    pandas.DataFrame
        `attrs["credit"]` says what was measured, and by whom.

    Raises
    ------
    InputError
        If there is no such data set.

    Examples
    --------
    >>> import jss
    >>> jss.datasets.load("carbon_fibres").groupby("gauge").size().to_dict()
    {'10mm': 63, '20mm': 69}
    """
    import pandas as pd

    table = pd.read_csv(path(name))
    table.attrs["credit"] = CREDITS[name]
    return table
