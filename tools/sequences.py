"""Run commands in a row on one cache, as users do, and damage the cache in between. `make wheel-check` calls this.

Every answer must be, digit for digit, the one that the command gives with no cache.
"""

import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

LOADS = Path(__file__).parents[1] / "tests/data/files/cache.csv"
PLAIN = f"fit {LOADS} --strength load --strength-family weibull --stress-family 20"
CENSORED = f"{PLAIN} --event broke"
COMPILED = f"{CENSORED} --method bootstrap"  # its resamples are too many to be evaluated
OTHER_FILE = "fit other.csv --strength x --strength-family weibull --stress-family 1"
OWN = "fit other.csv --strength x --families mine.py --strength-family mine --stress-family 1 --method bootstrap"
FAMILY = """
import jss

class Mine(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * x**{}
"""
VALUES = (1.5, 2.0, 2.25, 3.5, 4.0)


def damage(cache: Path) -> None:
    """Cut entries short, change a byte of others, empty some, and swap the names of the rest."""
    entries = sorted(cache.iterdir())
    contents = [entry.read_bytes() for entry in entries]
    for place, (entry, content) in enumerate(zip(entries, contents)):
        changed = content[:-9] + bytes(byte ^ 1 for byte in content[-9:-8]) + content[-8:]
        entry.write_bytes([content[: len(content) // 2], changed, b"", contents[place - 1]][place % 4])


def faults(program: list[str], folder: Path) -> Iterator[str]:
    """What goes wrong with this `jss`, run in an empty folder."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JSS_", "JAX_COMP"))}
    environment["XDG_CACHE_HOME"], cache, right = str(folder), folder / "jss", {}
    (folder / "other.csv").write_text("\n".join(map(str, ("x", *VALUES))))

    def answer(line: str, **settings: str) -> dict:
        command = [*program, *shlex.split(line), "--json"]
        done = subprocess.run(command, cwd=folder, env=environment | settings, capture_output=True, text=True)
        if done.returncode or "Traceback" in done.stderr:
            sys.exit(f"jss {line} ended with status {done.returncode}:\n{done.stderr}")
        return json.loads(done.stdout)["estimates"][0]

    def differing(when: str, *lines: str, **settings: str) -> Iterator[str]:
        for line in lines:
            right[line] = right.get(line) or answer(line, JSS_NO_CACHE="1")
            if answer(line, **settings) != right[line]:
                yield f"{when}, jss {line} gives another answer"

    yield from differing("From an empty cache", PLAIN, CENSORED, CENSORED, OTHER_FILE, COMPILED, COMPILED)
    if not any(cache.iterdir()):
        yield "Nothing was cached"
    damage(cache)
    yield from differing("After damage", CENSORED, COMPILED, COMPILED)
    yield from differing("With other settings", COMPILED, JAX_PLATFORMS="cpu", XLA_FLAGS="--xla_dump_hlo_as_text=false")
    damage(cache)
    yield from differing("Beside JAX's own cache", COMPILED, COMPILED, JAX_COMPILATION_CACHE_DIR=str(folder / "jax"))
    with ThreadPoolExecutor(2) as pool:
        if any(found != right[COMPILED] for found in pool.map(answer, [COMPILED] * 2)):
            yield "Two commands at once give another answer"
    for power in (1, 2, 1):
        (folder / "mine.py").write_text(FAMILY.format(power))
        exact = math.exp(-len(VALUES) / sum(x**power for x in VALUES))
        if not math.isclose((found := answer(OWN))["estimate"], exact) or found != right.setdefault(power, found):
            yield f"A changed family file gives {found['estimate']}, and not {exact}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit("\n".join(faults([sys.executable, "-m", "jss"], Path(name))) or 0)
