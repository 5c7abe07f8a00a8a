"""Install jss outside the checkout and run the README's analysis there, then commands in a row: `make wheel-check`.

It installs a wheel built here, or with the argument `git` the committed code from a local git URL.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tools import sequences

ROOT = Path(__file__).parent.parent
OPTIONS = "--group gauge --value strength_gpa --strength 10mm --stress 20mm --family weibull --shared shape"
RELIABILITY = 0.7715073  # of the fibres, from SciPy


def main(source: str = "wheel") -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = {**os.environ, "XDG_CACHE_HOME": name, "PYTHONPATH": ""}

        def run(*command: object) -> str:
            return subprocess.check_output(list(map(str, command)), cwd=folder, env=environment, text=True)

        if source == "git":
            target = f"git+{ROOT.as_uri()}"
        else:
            run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # through the sdist, so that is checked too
            target = str(next(folder.glob("*.whl")))
        venv.create(folder / "env", with_pip=True)
        programs = folder / "env" / "bin"
        run(programs / "pip", "install", "--quiet", target)

        (folder / "fibres.csv").write_text(run(programs / "jss", "data", "carbon_fibres"))
        result = json.loads(
            run(programs / "jss", "fit", "fibres.csv", *OPTIONS.split(), "--report", "out.html", "--json")
        )
        checks = {
            "the estimate is right": abs(result["estimates"][0]["estimate"] - RELIABILITY) < 1e-6,
            "the report has its plots": any(tag in (folder / "out.html").read_text() for tag in ("<svg", "<img")),
            "the types are shipped": all(
                any(folder.glob(f"env/lib/*/*/jss/{f}")) for f in ("py.typed", "__init__.pyi")
            ),
        }
        run(programs / "python", "-c", "from jss import *")
        (folder / "runs").mkdir()
        os.environ.pop("PYTHONPATH", None)
        if faults := list(sequences.faults([str(programs / "jss")], folder / "runs")):
            sys.exit("\n".join(faults))
    if failed := [claim for claim, holds in checks.items() if not holds]:
        sys.exit(f"Not true of the installed package: {'; '.join(failed)}.")
    print(f"Installed from {source} on Python {sys.version.split()[0]}: {', '.join(checks)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
