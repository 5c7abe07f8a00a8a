import json
import shlex

import pytest
from click.testing import CliRunner

from jss.cli.app import app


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
        return json.loads(run(line + " --json", **options).stdout, parse_constant=pytest.fail)

    return run_json
