"""The limits that users can meet, each with the constant in the source that sets it."""

import importlib

LIMITS = {
    "Bytes in a data file, or on standard input": "io.tables.limits.MAX_FILE_BYTES",
    "Bytes in a workbook, unpacked": "io.tables.limits.MAX_UNPACKED_BYTES",
    "Rows in a table": "io.tables.limits.MAX_ROWS",
    "Characters in a line of text": "io.tables.limits.MAX_LINE_LENGTH",
    "Cells in a sheet": "io.tables.limits.MAX_CELLS",
    "Cells in a whole .ods file": "io.tables.limits.MAX_LOADED_CELLS",
    "Rows searched for the header": "io.tables.limits.HEADER_SEARCH_ROWS",
    "Characters in a spec": "io.syntax.MAX_LENGTH",
    "Levels of nesting in a spec": "io.syntax.MAX_DEPTH",
    "Characters in a formula": "arithmetic._LONGEST",
    "Variables in a model": "roles.MOST_VARIABLES",
    "Parts of a `system`": "quantities.system._MOST_PARTS",
    "Conditions on a curve": "analysis.conditions._MOST_POINTS",
    "Failure modes, or parts of a mixture": "distributions.composite._MOST_PARTS",
    "Components of `k_out_of_n`": "quantities.k_out_of_n._MOST_COMPONENTS",
    "Units of one role in batches": "model.schemes.batched._MOST_UNITS",
    "Blocks in a sample": "model.schemes.blocks._MOST_BLOCKS",
    "Counted units of a discrete family, for a bootstrap": "model.schemes.counted.MOST_DRAWN",
    "Units in a censored test, for Jeffreys's prior": "inference.information.MOST_ON_TEST",
    "Units in a ranked set": "model.schemes.ranked_sets._LARGEST_SET",
    "Parameters that `moments` estimates for one role": "methods.moments._MOST",
    "Counted units for `wls`, `percentile_ls` or an `Objective`": "methods.refitting.by_objective._MOST_UNITS",
    "Deciding units of `umvue` for k out of n": "methods.umvue._MOST_TERMS",
    "Values for a basis value": "planning.basis._MOST_VALUES",
    "Bytes in a study file, or in its table of cells": "io.study_cells.MAX_STUDY_BYTES",
    "Cells in a study": "sweeps.keys.MAX_CELLS",
    "Methods in a study": "sweeps.keys.MAX_METHODS",
    "Sample size in a study": "sweeps.keys.MAX_SAMPLE",
    "Replicates in a cell": "sweeps.keys.MAX_REPS",
    "Replicates in a whole study": "sweeps.keys.MAX_TOTAL_REPS",
}


def values() -> dict[str, int]:
    places = {what: f"jss.{path}".rpartition(".") for what, path in LIMITS.items()}
    return {what: getattr(importlib.import_module(module), name) for what, (module, _, name) in places.items()}
