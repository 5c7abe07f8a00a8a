"""The `jss` command. Its modules import JAX only once the arguments have been accepted."""

import gc
import io
import sys


def main() -> None:
    """Run the command as a process of its own, with the settings that a library must leave alone."""
    from jss.cli.app import app
    from jss.cli.cache import use_cache

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a label need not exist in the console's code page
    use_cache()
    # Importing and tracing make many objects and little garbage. Collecting less often, and not at exit, saves about
    # a seventh of a short run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="jss")
    finally:
        gc.freeze()
