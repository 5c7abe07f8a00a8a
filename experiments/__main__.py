"""Run papers' experiments: `python -m experiments [PAPER]... [--full]`."""

import argparse
import gc
import sys

import jss
from experiments.shared.pages import update_pages
from experiments.shared.paper import PAPERS, ROOT, Paper

# The share of each study's replicates that a quick run uses. It leaves at most 32 in a cell, which jss takes one at a
# time. So they need no program for a batch, and most of their programs are evaluated without being compiled.
QUICK_SCALE = 1 / 320


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description="Reproduce the papers.")
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; by default all")
    parser.add_argument("--full", action="store_true", help="use every replicate, and rewrite the results")
    parser.add_argument("--pages", action="store_true", help="only rewrite the pages, from the results in the tree")
    options = parser.parse_args()
    for name in set(options.papers) - set(PAPERS):
        parser.error(f"there is no paper {name!r}. Choose from: {', '.join(PAPERS)}.")

    gc.set_threshold(200_000)  # tracing makes many objects and little garbage
    for name in [] if options.pages else options.papers or PAPERS:
        paper, work = Paper.named(name), ROOT / "build" / ("papers-full" if options.full else "papers") / name
        out = paper.folder / "results" if options.full else work
        print(f"{name}: running", file=sys.stderr)
        results = paper.run(work / "sweep", out, 1.0 if options.full else QUICK_SCALE)
        print(f"{name}: {results.checks()} The results are in {out.relative_to(ROOT)}.")
    if options.pages:
        update_pages()


if __name__ == "__main__":
    try:
        main()
    except jss.JssError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        print("Stopped. Run the same command to resume.", file=sys.stderr)
        sys.exit(130)
