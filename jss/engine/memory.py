"""How much memory is left, so that work which cannot fit is refused before XLA aborts the process over it."""

import contextlib
import math
import os
from pathlib import Path

from jss.errors import InputError

# A container's limit, under the two versions of Linux's control groups.
_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")
_NOT_WORTH_ASKING = 2**27


def host_memory() -> float:
    """The bytes that this process could still take: the least that the machine, a container or `ulimit` allows."""
    limits = [math.inf]
    with contextlib.suppress(OSError, ValueError, AttributeError):  # not every system has each figure
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(_figure("/proc/meminfo", "MemAvailable:") + _figure("/proc/meminfo", "SwapFree:"))
    for limit in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", limit).read_text()) - _figure("/proc/self/status", "VmRSS:"))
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


def _figure(file: str, name: str) -> int:
    return 1024 * int(Path(file).read_text().partition(name)[2].partition("kB")[0])
