"""Samplers for one posterior, their proposals and their diagnostics.

All are NumPyro kernels, vmapped over chains and data sets. There are 4 `chains` by default.

`auto`
    `independence` first. Data sets whose diagnostics fail are run 8 times as long (unless `thin` is set), then with
    `mixture` if they are in a batch, and last with `nuts`.
`independence`
    Proposals from a Student t and a normal about the mode, which a short pilot run adapts. They come in mirrored pairs,
    so errors in a mean largely cancel. The default `warmup` is 12.
`mixture`
    For skew or bent posteriors. Proposals from 4 Student t's (8 for more than two parameters) and one wide one, fitted
    by population Monte Carlo. The default `warmup` is 6, and `thin` is 4 for more than two parameters together.
`gibbs`
    Random-walk Metropolis on one parameter at a time, with a `warmup` of 1,000 and a `thin` of 5.
`nuts`
    NumPyro's NUTS with a dense mass matrix, a tree depth of 8 and a `warmup` of 400.
A NumPyro kernel class
    It sees the posterior centred and whitened, with a `warmup` of 2,000 and a `thin` of 5. Studies take only the named
    kernels.

`effort` sets how long the chains run, and changes only the Monte Carlo error. `full`, the default for one data set,
keeps 2,500 draws a chain. It runs longer and thins until each parameter has 3,500 effective draws for its mean and
1,500 for its spread, and gives up at 40 times the length (8 for NUTS). `quick`, the default for a batch or a study,
keeps 500 and repeats only poor runs.

A result's `details` has split R-hat (`rhat`), the effective sample size (`ess`) and the Monte Carlo error of the mean
(`mcse`). Mirrored draws can make `ess` exceed the number of draws, so `spread_ess` is the guide for an interval. A run
is poor if R-hat reaches 1.05, if over 1% of NUTS steps diverge, or if either effective size is under a twentieth of the
draws (held between 50 and 400).
"""
