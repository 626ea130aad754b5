import pytest

from cyberpilot.rig import desks


@pytest.fixture(autouse=True)
def installed_settings(tmp_path, monkeypatch):
    """Stands in for the settings of a Pi, which these tests may be running on."""
    monkeypatch.setattr(desks, "DEFAULT_PATH", tmp_path / "installed.toml")
    return desks.DEFAULT_PATH
