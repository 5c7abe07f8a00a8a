"""`--help` fits on a page and its examples run. `--help-all` has what it leaves out."""

import re
from pathlib import Path

import pytest

from jss.cli.app import app

WITH_HELP_ALL = ["fit", "compare", "basis"]


def listed(text):
    return set(re.findall(r"^  (?:-h, )?(--[\w-]+)(?: \S+| / \S+)?(?:  |$)", text, re.MULTILINE))


def flags(name):
    return {flag for option in app.commands[name].params for flag in option.opts if flag.startswith("--")} | {"--help"}


@pytest.mark.parametrize("name", app.commands)
def test_help_is_60_lines_at_most_on_a_terminal_of_80_columns(name):
    group = app.make_context("jss", [name], terminal_width=78)  # Click keeps two columns free
    lines = app.commands[name].make_context(name, [], group, resilient_parsing=True).get_help().splitlines()
    assert sum(1 + max(len(line) - 1, 0) // 80 for line in lines) <= 60


@pytest.mark.parametrize("name", app.commands)
def test_every_option_is_in_the_full_help(run, name):
    assert listed(run(f"{name} --help-all" if name in WITH_HELP_ALL else f"{name} --help").stdout) == flags(name)


@pytest.mark.parametrize("name", WITH_HELP_ALL)
def test_help_has_the_everyday_options_and_points_to_the_rest(run, name):
    run(f"{name} --help-all")  # which must leave the short help as it was
    text = run(f"{name} --help").stdout
    assert listed(text) == {*app.commands[name].everyday, "--help", "--help-all"}
    assert "--help-all adds" in text


@pytest.mark.parametrize("name", ["fit", pytest.param("compare", marks=pytest.mark.slow), "basis"])
def test_the_examples_run_as_printed(run, name):
    text = run(f"{name} --help").stdout.replace("\\\n", " ")
    saving, *examples = re.findall(r"^ +jss (.*)$", text, re.MULTILINE)
    command, target = saving.split(" > ")
    Path(target).write_text(run(command).stdout)
    assert len(examples) == 2
    for example in examples:
        assert "Warning" not in run(example).output
