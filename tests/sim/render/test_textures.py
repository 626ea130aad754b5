import cv2
import numpy as np
import pytest

from cyberpilot.errors import InputError
from cyberpilot.sim.render.textures import TEXTURE_NAMES, Material, texture


@pytest.mark.parametrize("name", [name for name in TEXTURE_NAMES if name != "plain"])
def test_every_octave_has_more_contrast_than_sensor_noise(name):
    grey = cv2.cvtColor(texture(name, 0).image, cv2.COLOR_BGR2GRAY).astype(np.float32)
    grey = cv2.pyrDown(grey)
    for _ in range(4):
        coarser = cv2.pyrDown(grey)
        assert (grey - cv2.pyrUp(coarser)).std() > 3
        grey = coarser


def test_a_texture_follows_its_seed():
    first = texture("plaster", 1).image
    texture.cache_clear()
    assert (texture("plaster", 1).image == first).all()
    assert (texture("plaster", 2).image != first).mean() > 0.9


def test_a_misspelt_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'concrete'"):
        texture("concret", 0)


def test_an_image_with_alpha_is_refused():
    with pytest.raises(ValueError, match="grey or BGR"):
        Material(image=np.zeros((4, 4, 4)))
