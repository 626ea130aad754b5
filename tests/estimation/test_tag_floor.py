"""The `ekf` on tags alone, along a floor of many more of them than it can see at once."""

from dataclasses import replace

import numpy as np
import pytest

from cyberpilot.config.settings import Settings
from cyberpilot.estimation.choice import make_estimator
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from tests.estimation.cruising import CAMERA, Cruise


class TagFloor(Cruise):
    """Two rows of tags, 16 m long, passed at up to 2 m/s with the default map error."""

    def __init__(self, printed=1.0):
        super().__init__(way_m=16, way_s=16)
        places_m = [(0.6 * column, y, 0) for column in range(-1, 29) for y in (-0.3, 0.3)]
        mapped = {i: MappedTag(i, 0.2, Pose(place_m)) for i, place_m in enumerate(places_m)}
        self.tags = {i: replace(tag, size_m=printed * tag.size_m) for i, tag in mapped.items()}
        settings = Settings(camera={"facing": "down", "readout_s": 0})
        self.estimator = make_estimator(settings, CAMERA, MarkerMap("tag36h11", mapped))

    def _look(self, t_s, keyframe):
        super()._look(t_s, keyframe=False)  # so there are never any features


@pytest.mark.parametrize("printed", [0.99, 1.01])
def test_tags_printed_a_hundredth_off_size_do_not_add_up_to_a_drift(printed):
    floor = TagFloor(printed)
    start = floor.run(6).world_from_start
    assert floor.run(21).world_from_start == start
    # Chained by their size alone, the tags would end 16 cm out. Alone, one is out by 1 % of 2 m.
    assert np.abs(floor.errors_m(6)[:, :2]).max() < 0.02
