"""XLA, tuned for the small arrays that jss works on. No global setting is changed."""

from typing import Any

import jax

from jss.engine.devices import on_cpu

_CPU_OPTIONS = {
    # Library fusions, two-stage reductions and splitting an operation over threads all slow small arrays.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,  # where the processor has them
    # These two shorten compilation a lot, and the run very little.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
}
_unknown: set[str] = set()


def compiled(lowered: Any) -> Any:
    """The executable for the current device. XLA's options come and go between versions, and none is essential."""
    options = {name: value for name, value in _CPU_OPTIONS.items() if on_cpu() and name not in _unknown}
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        if not (refused := [name for name in options if name in str(error)]):
            raise
    _unknown.update(refused)
    return compiled(lowered)
