"""How likely is strength to exceed stress, and how sure are we?

>>> import jss
>>> model = jss.Model(strength=jss.Weibull(), stress=jss.Normal())
>>> model.fit(strength=[9.1, 10.4, 11.2, 9.8, 10.9], stress=[6.2, 7.9, 7.1, 8.4]).estimate()  # doctest: +SKIP

Only the names in `__all__` are public. Each is imported when first used, so that `jss --help` does not wait for JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jss._api import *  # noqa: F403

__version__ = "0.1.0"

_HOMES = {
    "jss.analysis.censoring": "Progressive TypeI TypeII",
    "jss.analysis.compare": "compare Comparison",
    "jss.analysis.data": "Censored",
    "jss.analysis.empirical": "empirical",
    "jss.analysis.estimate": "Estimate",
    "jss.analysis.fit": "Fit",
    "jss.analysis.goodness": "goodness_of_fit",
    "jss.analysis.model": "Model",
    "jss.analysis.posterior": "Posterior",
    "jss.analysis.sharing": "SharedTest",
    "jss.distributions": (
        "Distribution Exponential Rayleigh GenExponential GenLogistic ExpRayleigh ExtLinearExponential Weibull Gamma "
        "LogLogistic Normal LogNormal GumbelMax GumbelMin Parallel Series Shifted"
    ),
    "jss.errors": "JssError InputError EstimationError JssWarning",
    "jss.inference.priors": "RootInverseGamma",
    "jss.io.samples": "read_samples",
    "jss.io.stored_sweep": "StoredSweep",
    "jss.io.study": "read_study run_study",
    "jss.quantities": "Quantity Reliability Conditional Between MeanRemaining RemainingCdf RemainingPdf KOutOfN Custom",
    "jss.report.sweep_plots": "plot_sweep",
    "jss.report.sweep_tables": "sweep_table",
    "jss.sweeps.simulate": "simulate",
    "jss.sweeps.study": "Study",
}
_MODULES = {"datasets": "jss.datasets", "plot": "jss.report.plots"}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = sorted([*_HOME_OF, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(_MODULES[name])
    if name in _HOME_OF:
        return getattr(importlib.import_module(_HOME_OF[name]), name)
    raise AttributeError(f"module 'jss' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
