"""Compile every method's programs for an H100, with no card: `python -m validation.gpu [METHOD ...]`.

Each method runs a small study by the accelerator's branch. Every program that it asks for is compiled by XLA's CUDA
backend, at the full size that a large study would give it, and the CPU then supplies the results. Nothing is run on a
GPU, so this gives no speed. A loop of unknown length, or a branch, makes the host wait for the device.
"""

import re
import sys
from typing import Any, NamedTuple
from unittest import mock

import jax
import numpy as np
import pandas as pd
from jax.experimental import topologies

import jss
from jss.engine import mapping
from jss.engine.devices import as_accelerator, on_host
from jss.engine.programs import Program
from jss.methods import built_in
from validation.cases.designs import OWN_DESIGNS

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
_INFO = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
_TARGET = (
    'platform_name: "CUDA" device_description_str: "H100" runtime_version { major: 12 minor: 9 } '
    f"dnn_version_info {{ major: 9 minor: 7 }} gpu_device_info {{ {_INFO} }}"
)
MODEL = jss.Model(strength=jss.Weibull(), stress=jss.LogNormal())
TRUTH = {"strength.shape": 5, "strength.scale": 3, "stress.meanlog": 0.4, "stress.sdlog": 0.3}
SETTINGS = {"sizes": [30], "reps": 4, "resamples": 128, "progress": False, "workers": 1}


class Compiled(NamedTuple):
    kernels: int
    loops: int  # of unknown length
    branches: int
    megabytes: float


def counts(text: str) -> tuple[int, int, int]:
    """The kernels, loops of unknown length and branches in the text of a compiled program."""
    loops = sum("known_trip_count" not in loop for loop in re.findall(r" while\(.*", text))
    return text.count(" fusion(") + text.count(" custom-call("), loops, text.count(" conditional(")


def compiled_for(card: Any, program: Program, leaves: list[Any]) -> Compiled:
    kinds = [jax.ShapeDtypeStruct(np.shape(leaf), np.result_type(leaf), sharding=card) for leaf in leaves]
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        executable = jax.jit(program.kernel).lower(*kinds).compile()
    memory = executable.memory_analysis()
    needed = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return Compiled(*counts(executable.as_text()), needed / 1e6)


def programs_of(method: Any, card: Any, known: dict[Program, Compiled]) -> list[Compiled]:
    """`known` holds those of the methods before it."""
    used = set()

    def within_memory(job: Any, chunk: int) -> Any:
        program, leaves = job.call_from(0, chunk, 1)
        if program not in known:
            known[program] = compiled_for(card, program, leaves)
        used.add(program)
        with on_host():  # one row at a time, and evaluated, since compiling it again would show nothing
            return job._replace(repeats=1).run(1, 1)

    with as_accelerator(), mock.patch.object(mapping, "_within_memory", within_memory):
        model, truth = OWN_DESIGNS.get(method.name, (MODEL, TRUTH))
        jss.simulate(model, truth=[truth], methods=[method], **SETTINGS)
    return [known[program] for program in used]


def main(names: list[str]) -> int:
    try:
        devices = topologies.get_topology_desc(platform="cuda", target_config=_TARGET, topology="1x1x1").devices
    except Exception as error:
        sys.exit(f"XLA's CUDA backend did not load ({error}). `make gpu-check` installs it, on Linux.")
    card, rows, known = jax.sharding.NamedSharding(jax.sharding.Mesh(devices, ("card",)), jax.P()), [], {}
    for method in (method for method in built_in() if not names or method.name in names):
        row: dict[str, Any] = {"method": method.name}
        try:
            found = pd.DataFrame(programs_of(method, card, known), columns=Compiled._fields)
            row |= {"programs": len(found), **found.sum().to_dict(), "megabytes": found["megabytes"].max()}
        except Exception as error:
            row["failure"] = f"{type(error).__name__}: {str(error)[:200]}"
        print(method.name, row.get("failure", "compiles"), file=sys.stderr, flush=True)
        rows.append(row)
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.0f}".format, na_rep=""))
    return int(not rows or any("failure" in row for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
