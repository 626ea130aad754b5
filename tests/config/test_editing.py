import os
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.editing import update_settings
from cyberpilot.config.template import settings_template
from cyberpilot.errors import InputError

TYPED = """\
# Zoë's quad
Estimator = "fcf-mf"

[Camera]   # the good one
FACING = "down"  # since March
readout_s = 0.02

[log]
keep_mb = 5
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "settings.toml").write_text(TYPED)
    return tmp_path / "settings.toml"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_only_the_value_changes(path, encoding, line_end):
    text = TYPED.replace("\n", line_end)
    path.write_bytes(text.encode(encoding))
    update_settings(path, {"camera.facing": "up"})
    assert path.read_bytes() == text.replace("down", "up").encode(encoding)


def test_a_new_key_goes_under_its_own_commented_default(path):
    path.write_text(template := settings_template())
    update_settings(path, {"control.vertical.kp": 7.5})
    assert path.read_text() == template.replace("# kp = 8.0\n", "# kp = 8.0\nkp = 7.5\n")


LAYOUTS = [
    "# nothing yet",
    "[devices.imu]\nbus = 3",
    "[DEVICES.Imu]\nBus = 3 # mine\n[log]\n[DEVICES.mixer]\nport = '/dev/x' # mine\n",
    "[devices]\nimu.bus = 3 # mine\nmixer.port = '/dev/x'\n",
    "devices.imu.bus = 3\ncamera.readout_s = 0.01\nestimator = 'fcf-mf' # mine\n",
    "devices.mixer.port = '/dev/x'\nestimator = 'fcf-mf'\ndevices.imu.bus = 3\n[log]\n",
    "devices = {imu = {bus = 3}} # mine\ncamera = {}\n",
    "[[mission]]\ndo = 'land' # mine\n# axes = 'zyx'\n",
    "[camera]\ntrim_deg = [\n  1,\n  2,\n  3,\n] # mine\n",
    settings_template(),
]
CHANGES = {
    "estimator": "fcf-cf",
    "camera.trim_deg": (0.5, -1.0, 2.0),
    "devices.imu.axes": ("x", "-y", "-z"),
    "devices.camera.time_offset_s": -0.0123,
    "control.yaw.kp": 1.5,
    "sticks.reverse": (),
}


@pytest.mark.parametrize("layout", LAYOUTS, ids=range(len(LAYOUTS)))
def test_any_layout_takes_any_changes_and_keeps_the_rest(path, layout):
    @given(st.lists(st.sampled_from(list(CHANGES)), unique=True, max_size=3))
    def holds(keys):
        path.write_text(layout)
        expected = load_aircraft(path).model_dump()
        for key in keys:
            *parents, name = key.split(".")
            table = expected
            for parent in parents:
                table = table[parent]
            table[name] = CHANGES[key]
        update_settings(path, {key: CHANGES[key] for key in keys})
        assert load_aircraft(path).model_dump() == expected
        assert path.read_text().count("#") == layout.count("#")

    holds()


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"camera.facing": "up", "devices.imu.accel_scale": (2, 1, 1)}, "accel_scale"),
        ({"camera.fcing": "up"}, "camera.facing"),
        ({"camera.readout_s": float("nan")}, "finite"),
        ({"estimator.kind": "x"}, "estimator"),
    ],
)
def test_an_invalid_result_changes_nothing(path, changes, word):
    with pytest.raises(InputError, match=word):
        update_settings(path, changes)
    assert (path.read_text(), list(path.parent.iterdir())) == (TYPED, [path])


def test_another_kind_of_file_is_left_alone(path):
    path.write_text('kind = "camera"\n')
    with pytest.raises(InputError, match="a settings file is needed"):
        update_settings(path, {"camera.facing": "up"})


def test_mode_owner_and_a_link_are_kept(path):
    owner = (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(path, *owner)
    path.chmod(0o660)
    (link := path.with_name("link.toml")).symlink_to(path)
    update_settings(link, {"camera.facing": "up"})
    rights = path.stat()
    assert (rights.st_uid, rights.st_gid, stat.S_IMODE(rights.st_mode)) == (*owner, 0o660)
    assert link.is_symlink()
    assert load_aircraft(path).camera.facing == "up"
