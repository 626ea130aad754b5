"""tools/bench.sh, with a stand-in for the slow benches."""

import sys

import pytest
import typer

from cyberpilot.bench.campaign import summarise
from cyberpilot.bench.contest import Run, judge
from cyberpilot.cli.main import app
from cyberpilot.flightlog.records import Verdict
from cyberpilot.sim.game import Game
from cyberpilot.sim.scenario import load_scenario
from tools.results import command, measuring
from tools.results.page import laid_out
from tools.results.section import Measurement, Section
from tools.results.sections import SECTIONS

BY_NAME = {section.name: section for section in SECTIONS}
STAND_IN = """
import json, sys
word = sys.argv[1]
print(word, file=open(sys.argv[0] + ".runs", "a"))
if word == "crash":
    raise RuntimeError
print(json.dumps({"ours": len(word), "passed": word != "miss"}))
sys.exit(word == "miss")
"""


def section(name, show=lambda result: [f"It was {result['ours']}."]):
    return Section(name, f"## {name}", "The method.", [name], show)


@pytest.fixture
def page(tmp_path, monkeypatch):
    (tmp_path / "bench.py").write_text(STAND_IN)
    monkeypatch.setattr(measuring, "PROGRAM", (sys.executable, str(tmp_path / "bench.py")))
    monkeypatch.setattr(command, "PAGE", tmp_path / "results.md")
    return command.PAGE


def shown(name, *results):
    measurements = [Measurement("bench", "abc1234", "a PC", result) for result in results]
    return " ".join(BY_NAME[name].measured(measurements).split())


def contest_of(*verdicts):
    runs = [Run(verdict, {"fusion": 70.0, "mission": 30.0}, 150.0) for verdict in verdicts]
    return judge(Game, range(7, 7 + len(runs)), runs)


def test_only_the_named_section_changes(page):
    sections = [section("one"), section("three")]
    before = laid_out("", sections).replace("Not measured yet.", "By hand.") + "\nA note.\n"
    page.write_text(before)
    assert command.main(sections, ["three"]) == 0
    head, _, tail = page.read_text().partition("<!-- begin three -->")
    assert head == before.partition("<!-- begin three -->")[0]
    assert "It was 5.\n\nSimulated, at commit " in tail
    assert tail.endswith("<!-- end three -->\n\nA note.\n")
    assert "By hand" not in tail


def test_a_new_section_takes_its_place_in_the_list(page):
    sections = [section(name) for name in ("one", "two", "three")]
    assert laid_out(laid_out("", sections[1:2]), sections).split() == laid_out("", sections).split()


def test_a_miss_is_written_and_a_crash_leaves_its_section(page, capsys):
    assert command.main([section("crash"), section("miss")], []) == 1
    crashed, missed = page.read_text().split("<!-- begin miss -->")
    assert "Not measured yet." in crashed
    assert "It was 4.\n\n**The bench missed its target.**" in missed
    assert "crash: LEFT AS IT WAS" in capsys.readouterr().out


def test_an_interrupted_run_keeps_the_sections_that_it_finished(page):
    def interrupt(_):
        raise KeyboardInterrupt

    assert command.main([section("one"), section("two", interrupt)], []) == 130
    assert "It was 3." in page.read_text()


def test_a_formatters_bug_costs_no_second_run(page, tmp_path):
    keep = ["--keep", str(tmp_path / "kept")]
    assert command.main([section("one", lambda result: [result["theirs"]])], keep) == 1
    assert command.main([section("one")], keep) == 0
    assert "It was 3." in page.read_text()
    assert (tmp_path / "bench.py.runs").read_text() == "one\n"


def test_bad_input_is_refused_before_any_bench_runs(page, tmp_path, capsys):
    assert command.main([section("three")], ["three", "tree"]) == 2
    assert "Did you mean 'three'?" in capsys.readouterr().err
    page.write_text("<!-- begin three -->\nThe rest of the page.\n")
    assert command.main([section("three")], []) == 2
    assert not (tmp_path / "bench.py.runs").exists()


def test_a_real_bench_goes_to_another_page(tmp_path):
    before = command.PAGE.read_text()
    assert command.main(SECTIONS, ["fusion", "--page", str(tmp_path / "other.md")]) == 0
    written = (tmp_path / "other.md").read_text()
    assert "at commit" in written.partition("begin fusion")[2].partition("end fusion")[0]
    assert command.PAGE.read_text() == before


def test_the_page_has_every_section_once():
    assert len(BY_NAME) == len(SECTIONS)
    assert laid_out(page := command.PAGE.read_text(), SECTIONS) == page
    assert page.count("<!-- begin ") == len(SECTIONS)


@pytest.mark.parametrize("words", [line for section in SECTIONS for line in section.commands])
def test_the_command_line_accepts(words):
    found, words = typer.main.get_command(app), [*words.split(), "--json"]
    while hasattr(found, "commands"):
        found = found.commands[words.pop(0)]
    given = found.make_context("cyberpilot", words).params
    if "scenario" in given:
        load_scenario(given["scenario"], given["assignments"] or [])


def test_touches_are_pooled_and_every_seed_has_its_row():
    text = shown(
        "pick-and-place",
        contest_of(
            Verdict(9.0, True, "", {"score": 16, "attempts": 30, "touches": 30}),
            Verdict(9.0, False, "Only 2.", {"score": 2, "attempts": 10, "touches": 5}),
        ),
    )
    assert "| 7 | Yes | 16 |" in text
    assert "| 8 | **No** | 2 |" in text
    assert "**Failed**, seed 8: Only 2." in text
    assert "35 of 40 attempts touched their disc: 87.5 %" in text


def test_a_contests_median_and_cpu():
    times = [Verdict(9.0, True, "", {"time_to_land_s": t_s}) for t_s in (20.0, 50.0, 23.0)]
    text = shown("moving-platform", contest_of(*times))
    assert "| Median | 3 of 3 | 23 |" in text
    assert "70 ms for the core and 30 for the mission" in text


@pytest.mark.parametrize(
    "name", [it.name for it in SECTIONS if it.commands and " contest " in it.commands[0]]
)
def test_a_contest_with_no_figures_shows_its_failure(name):
    result = contest_of(*[Verdict(1.0, False, "It collided.", {})] * 3)
    assert "seed 9: It collided." in shown(name, *[result] * len(BY_NAME[name].commands))


@pytest.mark.parametrize("name", ["hold", "paths", "dart", "obstacle-course"])
def test_flights_with_no_figures_show_their_failure(name):
    result = summarise([7], [Verdict(1.0, False, "It collided.", {"least_clearance_m": -0.01})])
    result |= {"scenario": "hover", "estimator": "fcf-cf"}
    assert "seed 7: It collided." in shown(name, *[result] * len(BY_NAME[name].commands))
