import re
import tomllib

import pytest

from cyberpilot.config.aircraft import Aircraft, load_aircraft
from cyberpilot.config.section import Section, all_keys
from cyberpilot.config.template import settings_template
from cyberpilot.formats.marker_map_file import read_marker_map


@pytest.fixture
def path(cli, tmp_path):
    path = tmp_path / "my quad" / "settings.toml"
    result = cli("init", path)
    assert result.status == 0
    assert f"cyberpilot calibrate imu --settings '{path}'" in result.out
    return path


def test_a_new_file_sets_nothing_and_comes_with_a_map(path):
    assert load_aircraft(path) == Aircraft()
    assert not load_aircraft(path).control.yaw.model_fields_set
    assert list(read_marker_map(path.with_name("markers.toml")).tags) == [0]


def test_every_setting_is_named(path):
    words = set(re.findall(r"\w+", path.read_text()))
    assert {key.rpartition(".")[2] for key in all_keys(Aircraft)} <= words


def test_any_line_may_be_uncommented_and_only_examples_change_anything(path):
    lines = path.read_text().splitlines()
    for index, line in enumerate(lines):
        path.write_text("\n".join([*lines[:index], line.removeprefix("#"), *lines[index + 1 :]]))
        assert (load_aircraft(path) != Aircraft()) == ("An example" in lines[index - 1]), line
    path.write_text("\n".join(line.removeprefix("#") for line in lines))
    assert [step.do for step in load_aircraft(path).mission] == ["take_off", "hold", "land"]


def test_a_new_setting_appears_by_itself():
    class Winch(Section):
        powered: bool = True
        """Whether it hauls."""

    class Later(Aircraft):
        winch: Winch = Winch()

    text = settings_template(Later())
    assert text.endswith("[winch]\n## Whether it hauls.\n# powered = true\n")
    assert tomllib.loads(text)["winch"] == {}


def test_nothing_is_overwritten(cli, path):
    path.write_text("mine")
    path.with_name("markers.toml").write_text("mine")
    assert cli("init", path).refused(path, "exists")
    other = path.with_name("other.toml")
    assert cli("init", "--settings", other, "--json").json["written"] == [str(other)]
    assert path.read_text() == path.with_name("markers.toml").read_text() == "mine"


def test_a_place_that_cannot_hold_the_file_is_refused(cli, path):
    assert cli("init", path.parent).refused("folder")
    assert cli("init", path / "settings.toml").refused("cannot be written")
    assert cli("init", path.with_name("a"), "--settings", path.with_name("b")).refused("Name one")


@pytest.mark.parametrize(
    "text",
    [
        None,
        '[devices.imu]\nbus = 1\n[[mission]]\ndo = "land"\n',
        'estimator = "scf-3dof"\n[[mission]]\ndo = "land"\n',
        "[CAMERA]\nreadout_s = 0.015\n",
    ],
)
def test_inspect_knows_settings_with_or_without_their_kind(cli, path, text):
    path.write_text(text or path.read_text())
    found = cli("inspect", path, "--json").json
    assert (found["kind"], found["devices"]["imu"]["bus"]) == ("settings", 1)
