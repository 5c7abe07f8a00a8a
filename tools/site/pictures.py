"""Run the tutorials as a reader would, and copy the pictures that they show into docs/images: `make pictures`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.pages import DOCS, blocks


def follow(page: Path, folder: Path) -> None:
    """Run each block in a process of its own. So each block of Python must have its own imports."""
    environment = os.environ | {"PYTHONPATH": str(DOCS.parent), "MPLBACKEND": "agg"}
    for language, text, saved, _ in blocks(page):
        if saved:
            (folder / saved).write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            shell = ["sh", "-ec", f'jss() {{ "{sys.executable}" -m jss "$@" || [ $? = 3 ]; }}\n{text}']
            command = shell if language == "sh" else [sys.executable, "-c", text]
            subprocess.run(command, cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    for page in sorted((DOCS / "tutorials").glob("*.md")):
        with tempfile.TemporaryDirectory() as name:
            follow(page, Path(name))
            for picture in re.findall(r"\(\.\./images/(\S+)\)", page.read_text(encoding="utf-8")):
                shutil.copy(next(Path(name).rglob(picture)), DOCS / "images" / picture)
