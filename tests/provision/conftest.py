import pytest

from tests.provision.images import write_image


@pytest.fixture
def image(tmp_path):
    return write_image(tmp_path / "card with space")
