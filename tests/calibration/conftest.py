import pytest

from cyberpilot.config.template import settings_template
from tests.drivers.standins.clock import FakeClock


@pytest.fixture
def clock():
    return FakeClock(0.0)


@pytest.fixture
def settings(tmp_path, tmp_path_factory, monkeypatch):
    """A new aircraft's settings file, with a lock on its devices that no other test shares."""
    monkeypatch.setattr("cyberpilot.runtime.instance._FOLDER", tmp_path_factory.mktemp("locks"))
    path = tmp_path / "settings.toml"
    path.write_text(settings_template())
    return path


@pytest.fixture
def calibrate_on(cli, monkeypatch):
    """Runs `cyberpilot calibrate` with a bench's stand-ins. A failure must change no setting."""

    def run(bench, *arguments):
        monkeypatch.setattr("cyberpilot.calibration.workbench.Workbench", lambda *_: bench)
        before = bench.settings_path.read_bytes()
        result = cli("calibrate", *arguments, "--settings", bench.settings_path)
        assert result.status == 0 or bench.settings_path.read_bytes() == before
        return result

    return run
