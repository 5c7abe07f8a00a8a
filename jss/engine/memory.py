"""How much memory is left, so that work which cannot fit is refused before XLA aborts the process over it."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from jss.errors import InputError

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version of Linux's control groups: the controller, the file with its limit, and the figure of what is in use.
_CONTROLLERS = (("", "memory.max", "anon"), ("memory", "memory.limit_in_bytes", "total_rss"))
_NOT_WORTH_ASKING = 2**27


def host_memory() -> float:
    """The bytes that this process could still take: the least that the machine, a container, a batch system, a Dask
    worker or `ulimit` allows.
    """
    limits = [math.inf, *_left_in_groups(), _left_to_worker()]
    with contextlib.suppress(OSError, ValueError, AttributeError):  # not every system has each figure
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(_figure("/proc/meminfo", "MemAvailable:") + _figure("/proc/meminfo", "SwapFree:"))
    with contextlib.suppress(ImportError):
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(cap)
                with contextlib.suppress(OSError, ValueError):
                    limits.append(cap - _figure("/proc/self/status", used))
    return max(min(limits), 0)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Refuse work that needs more bytes than are left."""
    if needed > _NOT_WORTH_ASKING and needed > (left := host_memory()):
        raise InputError(
            f"{what} would need about {needed / 1e9:.3g} GB of memory, and {left / 1e9:.3g} GB is free. {advice}"
        )


def _left_in_groups() -> Iterator[int]:
    """In this process's control group and each above it. Slurm sets its limit on the job, a few levels up."""
    paths = {}
    with contextlib.suppress(OSError, ValueError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        paths = {name: path for _, names, path in lines for name in names.split(",")}
    for controller, limit, in_use in _CONTROLLERS:
        own = Path(paths.get(controller, "").lstrip("/"))
        for folder in (_GROUPS / controller / group for group in (own, *own.parents)):
            used = _resident()
            with contextlib.suppress(OSError, ValueError, KeyError):  # other processes may share the group
                used = int(dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))[in_use])
            with contextlib.suppress(OSError, ValueError):
                yield int((folder / limit).read_text()) - used


def _left_to_worker() -> float:
    """This thread's share, if it is a Dask worker's."""
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, AttributeError, ValueError):
        return math.inf
    return ((worker.memory_manager.memory_limit or math.inf) - _resident()) / worker.state.nthreads


def _resident() -> int:
    try:
        return _figure("/proc/self/status", "VmRSS:")
    except (OSError, ValueError):
        return 0


def _figure(file: str, name: str) -> int:
    return 1024 * int(Path(file).read_text().partition(name)[2].partition("kB")[0])
