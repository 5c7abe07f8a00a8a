"""The examples in the README and docs run as written, each page in its own empty folder."""

import re
import shlex
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner

import jss
from jss.cli.app import app
from tools.pages import BLOCK, blocks

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run_shell(script):
    """Run `jss` in this process, so that pages share compiled code. Returns what it printed."""
    if not script.startswith("jss "):
        return subprocess.run(["sh", "-e"], input=script, text=True, check=True, capture_output=True).stdout
    printed = ""
    for line in script.replace("\\\n", " ").splitlines():
        command, _, target = line.partition(" > ")
        result = CliRunner().invoke(app, shlex.split(command, comments=True)[1:], catch_exceptions=False)
        assert result.exit_code == (3 if line.endswith("# exits with 3") else 0), result.output
        if target:
            Path(target).write_text(result.stdout)
        printed += result.stdout
    return printed


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page.name == "README.md" else pytest.mark.slow)
        for page in PAGES
        if {block[0] for block in blocks(page)} & {"python", "sh", "toml"}
    ],
    ids=name,
)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names, printed = {"__name__": "__main__"}, None
    for language, text, saved, _ in blocks(page):
        if saved:
            Path(saved).write_text(text)
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        if language == "toml" and not saved:
            Path("example.toml").write_text(text)
            jss.read_study("example.toml")
        if language == "text" and printed:
            assert set(text.splitlines()) - {"..."} <= set(printed.splitlines()), printed
        printed = run_shell(text) if language == "sh" else None
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_make_targets_in_the_docs_exist():
    rules = "\n".join((ROOT / file).read_text() for file in ("Makefile", "experiments/targets.mk"))
    targets = " ".join(re.findall(r"^(?:PAPERS := )?(\w[\w -]*)(?::|$)", rules, re.MULTILINE)).split()
    named = {target for page in PAGES for target in re.findall(r"`make ([a-z-]+)", page.read_text(encoding="utf-8"))}
    assert named - set(targets) == set()
