import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.section import all_keys, check
from cyberpilot.config.settings import Settings
from cyberpilot.config.tables import parse_assignment, pop_format, read_table
from cyberpilot.errors import InputError
from cyberpilot.sim.scenario import ScenarioTable


def settings(assignment):
    return check(Settings, parse_assignment(assignment), "--set")


@pytest.mark.parametrize(
    ("assignment", "advice"),
    [
        ("control.max_tilt_dg=5", "Did you mean 'control.max_tilt_deg'"),
        ("contorl.max_tilt_deg=5", "Did you mean 'control'"),
        ("climb_m_s=1", "Did you mean 'control.climb_m_s'"),
        ("sticks.profile=betafligt", "Did you mean 'betaflight'"),
        ("control.climb_m_s=nan", "finite"),
        ("control.climb_m_s=-1", "greater than 0"),
        ("control.climb_m_s=true", "a number is needed"),
        ("control.climb_m_s=0,5", "valid number"),
        ("control=3", "table of settings"),
        ("control.climb_m_s", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_refused_with_the_fix(assignment, advice):
    with pytest.raises(InputError, match=advice):
        settings(assignment)


def test_keys_and_choices_may_be_in_any_letter_case():
    assert settings("Sticks.Profile=Betaflight").sticks.profile == "betaflight"


@given(st.sampled_from(all_keys(Settings)), st.text(max_size=12))
def test_any_value_is_taken_or_refused_but_never_crashes(key, value):
    with contextlib.suppress(InputError):
        assert Settings.model_validate(settings(f"{key}={value}").model_dump())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = 1\nb = ", "line 2|end of document"),
        ("a = 1\nA = 2", "twice"),
        ("a = " + "[" * 5000, "nested"),
    ],
)
def test_broken_toml_is_refused(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "a.toml")


def test_a_newer_format_or_another_kind_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        pop_format({"version": 2}, "scenario", 1, "a.toml")
    with pytest.raises(InputError, match="this is a camera file"):
        pop_format({"kind": "camera"}, "scenario", 1, "a.toml")


def test_the_manual_names_every_setting():
    manual = "".join(page.read_text() for page in Path(__file__).parents[2].glob("docs/*.md"))
    names = {key.rpartition(".")[2] for key in all_keys(ScenarioTable)}
    assert [name for name in sorted(names) if name not in manual] == []
