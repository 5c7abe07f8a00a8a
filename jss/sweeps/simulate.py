"""`simulate`: a Monte Carlo study of estimators and intervals in one call."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Any

from jss.engine.devices import leaving_accelerators
from jss.sweeps.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from jss.analysis.model import Model


def simulate(
    model: Model | None = None,
    *,
    truth: Any = None,
    sizes: Any = None,
    quantity: Any = None,
    methods: Any = "auto",
    reps: int = 1000,
    seed: int = 0,
    priors: Any = None,
    censoring: Any = None,
    cells: Any = None,
    generate: Model | None = None,
    observed: Any = None,
    at: Any = None,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run a simulation study: draw data sets for each truth and size, analyse each by every method, and summarise.

    Parameters
    ----------
    model
        The `Model` that draws the data and is fitted to them.
    truth
        A list of `{parameter: value}`. A list in place of a value makes a grid.
    sizes
        A list of `{role: n}`, or of one n for every role. A list in place of an n makes a grid.
    quantity
        A quantity, a function of the distributions, or a list of them. The default is `Reliability()`.
    methods
        Names, `Method` objects, or tables such as `{"method": "bootstrap", "resamples": 500, "reps": 200}`.
    reps
        Replicates in each cell, which is one combination of the settings. A method or a cell may ask for fewer.
    seed
        With its cell and its index, this decides the data of a replicate.
    priors
        For the Bayesian methods: `{parameter: NumPyro distribution}`, or a joint prior as for `Model.posterior`.
    censoring
        `{role: scheme}`, with a `Scheme`, `{"time": t}`, `{"failures": r}` or `{"removals": [...]}`.
    cells
        A list of tables, each with its own `model`, `generate`, `truth`, `sizes`, `quantity`, `priors`, `censoring`,
        `observed`, `at`, `methods`, `reps` or `labels`. A cell takes what it leaves out from the other arguments.
    generate
        A model that draws the data, if it is not the one that is fitted. `truth` then belongs to it.
    observed
        `{role: {"covariates": table, "size": [...], "mode": True}}`, or any of the three. The specimens take the rows
        in turn. `mode` may be the share of the failures whose mode is known.
    at
        For a regression, the condition that the quantity is for. A list in place of a value makes a grid.
    out
        A folder for the finished chunks and `summary.csv`. Running again resumes, and a larger `reps` extends.
    client
        A Dask `Client` or a scheduler's address. By default the sweep runs on this machine's devices.
    workers
        Threads on this machine. The default is enough for every core, or every GPU.
    chunk_size
        Replicates in a chunk. The default is about a second of work.
    progress
        Whether to draw a progress bar. The default is to draw one when standard error is a terminal.
    **options
        `level`, `bound`, `information`, `resamples`, `interval`, `loss`, `effort`, `kernel`, `chains`, `draws`,
        `warmup` and `thin`, for every method that does not give its own.

    Returns
    -------
    pandas.DataFrame
        One row for each cell and method, with the `true` value, `bias`, `mse`, `length`, `coverage` and their Monte
        Carlo standard errors. `failed` is the share of all replicates that gave no result. The other measures leave
        those out, so read them together with it.

    Raises
    ------
    InputError
        If the design is not valid, a method does not apply to it, or `out` holds another study or is in use.

    Examples
    --------
    With five values in each sample, the delta method's 95% interval covers too seldom.

    >>> import jss
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    >>> truth = {"strength.rate": 1, "stress.rate": 3}
    >>> table = jss.simulate(model, truth=truth, sizes=[5], methods=["delta"], reps=200)
    >>> table[["method", "true", "coverage", "failed"]].round(3)
      method  true  coverage  failed
    0  delta  0.75      0.88     0.0
    """
    with contextlib.nullcontext() if client is None else leaving_accelerators():
        study = Study(
            model,
            truth=truth,
            sizes=sizes,
            quantity=quantity,
            methods=methods,
            reps=reps,
            seed=seed,
            priors=priors,
            censoring=censoring,
            cells=cells,
            generate=generate,
            observed=observed,
            at=at,
            **options,
        )
    return study.run(out, client=client, workers=workers, chunk_size=chunk_size, progress=progress)
