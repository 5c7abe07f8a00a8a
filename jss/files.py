"""Write a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

DRAFTS = ".jss-*.tmp"


def replace_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` (text as UTF-8) beside `path`, then rename it. An OSError leaves the old file intact."""
    target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    draft = target.with_name(DRAFTS.replace("*", secrets.token_hex(8)))
    try:
        with open(draft, "xb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
