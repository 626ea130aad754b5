import pytest

from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import read_camera, write_camera
from cyberpilot.geometry.camera import Camera

LENS = Camera(640, 480, 500.125, 501.0, 1000 / 3, 239.5, "fisheye", (0.1, -1e-07, 0.0, 0.02))


@pytest.mark.parametrize("name", ["camera.toml", "camera.json", "camera.yaml", "camera"])
def test_a_camera_reads_back_exactly_under_any_name(tmp_path, name):
    write_camera(tmp_path / name, LENS, note="first\nfx = 1\x00")
    assert read_camera(tmp_path / name) == LENS


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fx = 500.125", "fx = nan", "'fx'"),
        ("fx = 500.125", "fx = 3.04", "'fx'"),
        ("width", "widht", "Did you mean 'width'"),
        ("width = 640", "width = 320", "outside the picture"),
        ("0.02]", "0.02, 0.0]", "has 5 numbers"),
        ("version = 1", "version = 2", "Upgrade"),
    ],
)
def test_a_faulty_camera_file_is_refused(tmp_path, old, new, words):
    write_camera(path := tmp_path / "lens.toml", LENS)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"lens.toml.*{words}"):
        read_camera(path)
