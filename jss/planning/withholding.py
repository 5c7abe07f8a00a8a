"""Which warnings withhold a verdict. Importing this does not import JAX."""

from collections.abc import Iterable

from jss.errors import JssWarning, unknown

# A warning withholds a verdict if it suggests that the bound is too optimistic, and it is rare for good data under a
# correct model. A warning marked `tentative` never withholds.
WITHHOLDS = {
    # The file may have been misread.
    "censoring_code": True,
    "curve": True,
    "go_no_go": True,
    "layout": True,
    "missing_value": True,
    "sign": True,
    "summary_row": True,
    "units": True,
    "unused_counts": True,
    "unused_spread": True,
    # The specimens are not what the model takes them for.
    "batches": True,
    "groups": True,
    "paired": True,
    "size": True,
    "pooling": True,
    "truncated": True,
    # The data speak against the family, or the bound leaves out the doubt in it.
    "chosen_family": True,
    "common_shape": True,
    "contradicted": True,
    "few_failures": True,
    "poor_fit": True,
    "poor_formula": True,
    "weakest_link": True,
    # The bound was not computed well.
    "integration": True,
    "lost_digits": True,
    "poor_mcmc": True,
    # A code that is not in this table could mean any of the above.
    "other": True,
    # These arise in good analyses too: they point out what the answer assumes.
    "extrapolation": False,
    "family_matters": False,
    "outliers": False,
    "system": False,
    # These are not about the bound that is judged.
    "damaged": False,
    "mixed_versions": False,
    "refused": False,
    "unused_option": False,
}


def code_of(warning: JssWarning) -> str:
    """The warning's row in the table. A code that a user's own family or method made up counts as "other"."""
    return warning.code if warning.code in WITHHOLDS else "other"


def withholds(warning: JssWarning) -> bool:
    return WITHHOLDS[code_of(warning)] and not warning.tentative


def checked_codes(codes: Iterable[str] | str) -> tuple[str, ...]:
    """The codes that a user accepts, each once. They may be written as they are printed, and listed with commas."""
    texts = codes if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    words = [word.strip(" []").lower().replace("-", "_") for text in texts for word in str(text).split(",")]
    for word in words:
        if word not in WITHHOLDS:
            raise unknown("warning code to accept:", word, sorted(WITHHOLDS))
    return tuple(dict.fromkeys(words))
