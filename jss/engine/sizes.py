"""How many rows make a chunk, and how far samples are padded. Neither depends on how many rows there are."""

import math

from jss.engine.devices import on_accelerator
from jss.engine.gathering import common_width

# How many numbers a chunk should work on: enough to fill a CPU's cache, or a GPU.
_CPU_NUMBERS, _ACCELERATOR_NUMBERS = 2**16, 2**22
SMALL_DATA = 2**13
# A larger sample is worked through in blocks of about this size, so that intermediate arrays stay in the cache.
BLOCK = 8192
# How many quick chunks one call works through on a CPU, where every call has to wake a thread.
TURNS = 8
# Few rows need a second attempt, and each is slow, so they run in small chunks.
RESCUE_CHUNK = 8
_used_widths: set[int] = set()


def chunk_size(numbers: int, most: int = 256) -> int:
    """How many rows to run at once if each works on this many numbers. `most` is the limit for a CPU."""
    budget, most = (_ACCELERATOR_NUMBERS, 128 * most) if on_accelerator() else (_CPU_NUMBERS, most)
    return max(1, min(most, 2 ** round(math.log2(budget / max(numbers, 1)))))


def fused_chunk(numbers: int) -> tuple[int, int]:
    """The chunk and the turns for a program that makes its own data.

    Its loops take as many rounds as the hardest row of a chunk, so a CPU does best with many small chunks.
    """
    if on_accelerator():
        return chunk_size(numbers, 1024), 1
    chunk = chunk_size(numbers * 8, 32)
    return chunk, max(1, min(4096, 2**20 // numbers) // chunk)


def tight_width(count: int) -> int:
    """The padded width for samples in a batch, where padding costs time: at most a quarter more, past the smallest."""
    step = max(8, 2 ** (count.bit_length() - 3))
    return -(-count // step) * step


def ladder_width(count: int) -> int:
    """The padded width for simulated samples, which come in many sizes: 32, 48, 64, 96, 128 and so on."""
    step = max(16, 2 ** (count.bit_length() - 2))
    return max(32, -(-count // step) * step)


def roomy_width(count: int) -> int:
    """The padded width for a lone data set, where tracing costs most. A width already in use is preferred."""
    if count <= common_width():
        return common_width()
    fitting = [width for width in tuple(_used_widths) if count <= width <= max(2 * count, 512)]
    roomy = int(1.15 * count)
    roomy += -roomy % BLOCK if roomy > BLOCK else 0  # whole blocks need no copy
    width = min(fitting, default=max(256, 2 ** roomy.bit_length()) if count < SMALL_DATA else roomy)
    _used_widths.add(width)
    return width
