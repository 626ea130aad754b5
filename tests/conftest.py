import fcntl
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from cyberpilot.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real photos and recordings, which are kept beside the checkout because of their licences."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the real test data is not at ../shared/data")
    return folder


@pytest.fixture
def real_time(tmp_path_factory):
    """One real-time stack at a time: two would pre-empt each other on a small computer."""
    with (tmp_path_factory.getbasetemp().parent / "real-time.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """True for exit status 2 with one message that has all these words."""
        assert (self.status, self.out, self.err.count("error:")) == (2, "", 1), self
        return all(str(word) in self.err for word in words)


@pytest.fixture
def cli(capfd):
    """Runs `cyberpilot ARGUMENTS` in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run
