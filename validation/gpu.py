"""Compile every method's programs for an H100, with no card: `python -m validation.gpu [METHOD ...]`.

Each method runs a small study on the CPU, by the accelerator's branch. Every program that it needs is also compiled by
XLA's CUDA backend, at the size that a study of 65,536 replicates gives it, if the study is one that is fused. Nothing is
run on a GPU, so this gives no speed. A loop of unknown length, or a branch, makes the host wait for the device.
"""

import re
import sys
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jax.experimental import topologies

import jss
from jss.engine import programs
from jss.engine.devices import as_accelerator, on_accelerator
from jss.methods import built_in

# From NVIDIA's data sheet for the H100 SXM, in the terms of XLA's GpuTargetConfigProto.
_DEVICE = {
    "cuda_compute_capability": "{ major: 9 }",
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "l2_cache_size": 50 * 2**20,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "memory_bandwidth": 3350 * 10**9,
    "device_memory_size": 80 * 10**9,
}
_TARGET = (
    'platform_name: "CUDA" device_description_str: "H100" runtime_version { major: 12 minor: 9 } '
    f"dnn_version_info {{ major: 9 minor: 7 }} gpu_device_info {{ {' '.join(f'{k}: {v}' for k, v in _DEVICE.items())} }}"
)
MODEL = jss.Model(strength=jss.Weibull(), stress=jss.LogNormal())
TRUTH = {"strength.shape": 5, "strength.scale": 3, "stress.meanlog": 0.4, "stress.sdlog": 0.3}
FUSED_REPS, FEW_REPS = 2**16, 64


class Compiled(NamedTuple):
    kernels: int
    loops: int  # of unknown length
    branches: int
    megabytes: float


class _Enough(BaseException):
    """The fused program has been compiled, and running it on the CPU would show nothing more."""


def counts(text: str) -> tuple[int, int, int]:
    """The kernels, loops of unknown length and branches in the text of a compiled program."""
    loops = sum("known_trip_count" not in loop for loop in re.findall(r" while\(.*", text))
    return text.count(" fusion(") + text.count(" custom-call("), loops, text.count(" conditional(")


def compiled_for(card: Any, kernel: Any, leaves: list[Any]) -> Compiled:
    kinds = [jax.ShapeDtypeStruct(np.shape(leaf), np.result_type(leaf), sharding=card) for leaf in leaves]
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        program = jax.jit(kernel).lower(*kinds).compile()
    memory = program.memory_analysis()
    needed = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return Compiled(*counts(program.as_text()), needed / 1e6)


def programs_of(method: Any, card: Any) -> list[Compiled]:
    """Those that no method before it has needed."""
    found: list[Compiled] = []
    study = {"truth": [TRUTH], "sizes": [30], "methods": [method], "progress": False, "workers": 1}
    jss.Study(MODEL, truth=[TRUTH], sizes=[30], methods=[method])  # a refusal is not the compiler's

    def observe(kernel: Any, leaves: list[Any]) -> None:
        if on_accelerator():
            found.append(compiled_for(card, kernel, leaves))
            if is_fused and max(map(np.size, leaves)) > 16 * FEW_REPS:
                raise _Enough

    is_fused = method.is_traceable(jss.Study(MODEL, truth=[TRUTH], sizes=[30])._settings[0].cell.problem(_options()))
    programs.observers.append(observe)
    try:
        with as_accelerator(memory=_DEVICE["device_memory_size"]):
            jss.simulate(MODEL, reps=FUSED_REPS if is_fused else FEW_REPS, resamples=128, **study)
    except _Enough:
        pass
    finally:
        programs.observers.remove(observe)
    return found


def _options() -> Any:
    from jss.methods.core.options import Options

    return Options()


def main(names: list[str]) -> int:
    try:
        devices = topologies.get_topology_desc(platform="cuda", target_config=_TARGET, topology="1x1x1").devices
    except Exception as error:
        sys.exit(f"XLA's CUDA backend did not load ({error}). `make gpu-check` installs it, on Linux.")
    card, rows = jax.sharding.NamedSharding(jax.sharding.Mesh(devices, ("card",)), jax.P()), []
    for method in (method for method in built_in() if not names or method.name in names):
        row: dict[str, Any] = {"method": method.name}
        try:
            found = pd.DataFrame(programs_of(method, card), columns=Compiled._fields)
            row |= {"programs": len(found), **found.sum().to_dict(), "megabytes": found["megabytes"].max()}
        except Exception as error:
            row["failure"] = f"{type(error).__name__}: {str(error)[:200]}"
        print(row, file=sys.stderr, flush=True)
        rows.append(row)
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.0f}".format, na_rep=""))
    return int(not rows or any("failure" in row for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
