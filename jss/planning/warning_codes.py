"""Every warning code: what it means, and whether it withholds a verdict. The manual's table is made from this."""

from typing import NamedTuple


class Code(NamedTuple):
    withholds: bool
    seen: str
    remedy: str
    tentative: str = ""  # when it is shown but withholds nothing


# A warning withholds a verdict if it suggests that the bound is too optimistic, and it is rare for good data under a
# correct model. A warning marked `tentative` never withholds.
CODES = {
    # The file may have been misread.
    "censoring_code": Code(
        True,
        "A column's title contradicts how its codes were read, several codes were taken as censored, or an unused"
        " column says that some specimens survived.",
        "Choose between `--event` and `--censored`, or give `--failed-code`.",
    ),
    "curve": Code(
        True,
        "The values look like one specimen's curve.",
        "Give one value for each specimen.",
    ),
    "go_no_go": Code(
        True,
        "The values look like the levels of a go/no-go or staircase test, and not like strengths.",
        "Give `--go-no-go`.",
    ),
    "layout": Code(
        True,
        "Values stand in an untitled column, `--where` met blank cells, or a DataFrame was taken as a batch.",
        "Put each sample in one column, and fill in every label.",
    ),
    "missing_value": Code(
        True,
        "`--missing` names a text that holds a value.",
        "Leave that option out.",
    ),
    "sign": Code(
        True,
        "The signs of strength and stress suggest that compression is negative, or a limit state fails at the medians.",
        "Give both as magnitudes. Write a limit state so that it is positive when the part holds.",
    ),
    "summary_row": Code(
        True,
        "A row that is not a specimen was left out, or may have been read.",
        "Check the rows that it names.",
    ),
    "units": Code(
        True,
        "Units differ and are not known, a title's unit is in doubt, or only some cells have one. Or the terms of a"
        " limit state may be in different units.",
        "Give `--unit`.",
    ),
    "unused_counts": Code(
        True,
        "An unused column looks like counts.",
        "Give `--count`.",
    ),
    "unused_spread": Code(
        True,
        "The values look like means, with their spread in an unused column.",
        "Give `--sd` and `--count`.",
    ),
    # The specimens are not what the model takes them for.
    "batches": Code(
        True,
        "An unused column of lots or heats groups the values, or a system is to come from one batch and the data "
        "have one specimen from each.",
        "Give `--batch`, or `batches=mixed`.",
    ),
    "groups": Code(
        True,
        "An unused column splits the values into groups that differ.",
        "Give `--by` or `--depends`, or choose one with `--where`.",
    ),
    "paired": Code(
        True,
        "Strength and stress are correlated from row to row in a way that the model leaves out, or the rows may "
        "not be pairs.",
        "Give a copula that has that sign, or `--pair`.",
    ),
    "size": Code(
        True,
        "The specimens have sizes, and the answer is for size 1, which is outside them.",
        "Ask for `reliability(size=...)`.",
        tentative="Every specimen is smaller than 1, so the answer is on the safe side of them.",
    ),
    "pooling": Code(
        True,
        "The conditions of `jss basis --pool` differ in scatter.",
        "Pool the other measure, or fewer conditions.",
    ),
    "truncated": Code(
        True,
        "Only loads above a threshold were recorded, and the quantity is about loads of any size.",
        "For peaks, ask for `conditional(stress_above=...)`.",
        tentative="The bound, divided by the fitted share of loads above the threshold, is still within the "
        "requirement.",
    ),
    # The data speak against the family, or the bound leaves out the doubt in it.
    "chosen_family": Code(
        True,
        "No family was named, and the method takes the best one as given.",
        "Name the family, or use `auto`.",
        tentative="No other family is plausible.",
    ),
    "common_shape": Code(
        True,
        "A parameter that is common to all conditions differs between them.",
        "Give it a formula too, or drop the far conditions.",
        tentative="The p-value is 0.001 or more, or the quantity does not use that role.",
    ),
    "contradicted": Code(
        True,
        "The data lie in the tail that the answer rests on more often than it allows.",
        "Check those values. Try a heavier tail, or `--method empirical`.",
        tentative="The counts could be chance, or lie far short of where failures happen.",
    ),
    "discrete": Code(
        True,
        "A family is discrete, so the bound's tail was not checked against the data or under other families.",
        "Compare the families that could apply, and then give `--accept discrete`.",
    ),
    "few_failures": Code(
        True,
        "The data do not settle how a mixture or the modes split, so the bound covers too seldom.",
        "Label the failures, test more, or give the shapes.",
        tentative="Over a third of the failures are labelled and there is one peak, or the quantity does not use "
        "that role.",
    ),
    "poor_fit": Code(
        True,
        "A family does not describe its sample.",
        "Look at the probability plot, and run `jss compare`.",
        tentative="The statistic, less what ties could add, is under 2.2 times its 1% point, or the quantity does"
        " not use that role.",
    ),
    "poor_formula": Code(
        True,
        "The conditions do not follow a formula.",
        "Change the formula, or drop the far conditions.",
        tentative="The p-value is 0.001 or more, or the quantity does not use that role.",
    ),
    "weakest_link": Code(
        True,
        "Strength does not fall with size as the law says.",
        "Give the size as a covariate.",
        tentative="The p-value is 0.001 or more, or the quantity does not use that role.",
    ),
    # The bound was not computed well.
    "integration": Code(
        True,
        "An integral fell short of its accuracy.",
        "Look for a very heavy tail or a tiny spread, or for a pole or a jump in a limit state.",
        tentative="The error is under 1%, and the quantity is not a limit state.",
    ),
    "irregular": Code(
        True,
        "The shape of `gev` or `gen_pareto` is below -0.5, where the theory of the likelihood fails.",
        "Give the shape a value such as 0, or add data.",
    ),
    "lost_digits": Code(
        True,
        "A formula in your own family loses its digits in a tail.",
        "Rewrite it as the message says.",
    ),
    "poor_mcmc": Code(
        True,
        "The chains mixed poorly.",
        "Raise `--draws` or `--thin`, or give firmer priors.",
    ),
    # A code that is not in this table could mean any of the above.
    "other": Code(
        True,
        "Anything else.",
        "Read the message.",
    ),
    # These arise in good analyses too: they point out what the answer assumes.
    "extrapolation": Code(
        False,
        "The answer rests on a tail far beyond the data, or is for a condition or size outside those tested.",
        "Compare families, and choose on physical grounds.",
    ),
    "family_matters": Code(
        False,
        "Another family fits as well, and would not meet the requirement.",
        "Justify the family, or leave it out.",
    ),
    "outliers": Code(
        False,
        "`jss basis` found outliers, and kept them.",
        "Remove one only for a known cause.",
    ),
    "system": Code(
        False,
        "A fitted family is wrapped in `parallel` or `series`.",
        "For many loads or a larger part, use `loads` and `size`.",
    ),
    # These are not about the bound that is judged.
    "damaged": Code(
        False,
        "Some of a sweep's stored results could not be read, and are computed again.",
        "Check the disk if it recurs.",
    ),
    "mixed_versions": Code(
        False,
        "A sweep's stored results come from different versions, or from one whose results have since been corrected.",
        "Start a new folder if that matters.",
    ),
    "refused": Code(
        False,
        "One of several methods has no result, or there is no maximum likelihood fit.",
        "Read the reason.",
    ),
    "unused_option": Code(
        False,
        "An option has no effect on the methods asked for.",
        "Leave it out, or add the method.",
    ),
}
