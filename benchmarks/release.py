"""A workload in a process of its own, run by the first release (from this repository's history) or by today's code."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.timing import Cost, once

COMMIT, ROOT = "307ab23", Path(__file__).parents[1]


def unpack(commit: str, folder: str | Path) -> None:
    """Put that commit's package in a folder, from which Python will then import it."""
    archive = subprocess.run(["git", "archive", commit, "jss"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


@contextlib.contextmanager
def in_own_process(name: str, *arguments: object, released: bool = True) -> Iterator[Callable[[], Cost]]:
    """A function that runs the workload there once more, and gives its cost."""
    with tempfile.TemporaryDirectory() as folder:
        if released:
            unpack(COMMIT, folder)
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "JAX_ENABLE_COMPILATION_CACHE": "false"}
        environment.pop("JSS_PROGRAM_DIR", None)
        command = [sys.executable, "-m", __name__, json.dumps([name, *arguments])]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as process:
            if (process.stdout.readline().strip() == "0.1.0") != released:
                raise RuntimeError("The other process imported the wrong jss.")

            def run() -> Cost:
                print(file=process.stdin, flush=True)
                return Cost(*json.loads(process.stdout.readline()))

            yield run


if __name__ == "__main__":
    import jss
    from benchmarks import workloads

    name, *arguments = json.loads(sys.argv[1])
    work, _ = getattr(workloads, name)(*arguments)
    print(jss.__version__, flush=True)
    for _ in sys.stdin:
        print(json.dumps(once(work)), flush=True)
