"""The manual names only pages, modules, commands and flags that are there."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer.main

from cyberpilot.cli.main import app

CHECKOUT = Path(__file__).parents[1]
PAGES = sorted(
    (CHECKOUT / "README.md", CHECKOUT / "calibration/README.md", *CHECKOUT.glob("docs/*.md"))
)
PROGRAM = typer.main.get_command(app)

on_every_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(CHECKOUT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def parse(words):
    """Raises what the command would for a wrong name, flag or value, but does not run it."""
    command = PROGRAM
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    if words != ["--help"]:
        command.make_context(command.name, words)


def test_every_module_in_the_papers_table_exists():
    rows = [line for line in (CHECKOUT / "docs/papers.md").read_text().split("\n") if "|" in line]
    paths = re.findall(r"`([^`]+)`", "\n".join(rows))
    roots = (CHECKOUT / "cyberpilot", CHECKOUT)
    assert paths
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


@on_every_page
def test_every_link_finds_its_file_and_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@on_every_page
def test_every_example_parses(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["cyberpilot"]:
            parse(words[1:])
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


@pytest.mark.parametrize("command", ["sim hover --sede 7", "sim hover --seed x", "bench nothing"])
def test_a_wrong_example_would_be_noticed(command):
    with pytest.raises(Exception, match=r"sede|integer|nothing"):
        parse(command.split())
