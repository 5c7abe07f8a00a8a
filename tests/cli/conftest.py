import json
import re
import shlex

import pytest
from click.testing import CliRunner

from jss.cli.app import app
from tools.pages import DOCS

DESCRIBED = set(re.findall(r"`(\w+)`", (DOCS / "reference/json.md").read_text(encoding="utf-8")))
BY_NAME = {"data", "parameters", "modes"}  # whose own keys are the user's names
FREE = {
    "n",
    "families",
    "details",
    "at",
    "group",
    "references",
    "conditions",
    "best",
    "ranking",
    "sensitivity",
    "summary",
}


def keys_in(value, under=None):
    if isinstance(value, list):
        return {key for each in value for key in keys_in(each)}
    if not isinstance(value, dict):
        return set()
    inner = {key for name, each in value.items() if name not in FREE for key in keys_in(each, name)}
    return inner if under in BY_NAME else inner | set(value)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in this process and in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, stdin=None):
        result = CliRunner().invoke(app, shlex.split(line), input=stdin, catch_exceptions=False)
        assert status in (None, result.exit_code), result.output
        return result

    return run


@pytest.fixture
def run_json(run):
    def run_json(line, **options):
        found = json.loads(run(line + " --json", **options).stdout, parse_constant=pytest.fail)
        assert keys_in(found) <= DESCRIBED, "Describe each key in docs/reference/json.md."
        return found

    return run_json
