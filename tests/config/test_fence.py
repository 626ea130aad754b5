import math
import subprocess
import sys

import pytest

from cyberpilot.config.section import check
from cyberpilot.config.settings import Settings
from cyberpilot.errors import InputError

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
CIRCLE = [[9 * math.cos(i / 17), 9 * math.sin(i / 17)] for i in range(101)]


@pytest.mark.parametrize(
    ("fence", "said"),
    [
        ({"polygon_m": [[0, 0], [4, 4], [4, 0], [0, 4]]}, r"crosses or touches itself at \[2, 2\]"),
        ({"polygon_m": [[0, 0], [4, 0], [6, 0], [4, 0], [4, 4]]}, "touches itself"),
        ({"polygon_m": [[0, 0], [4, 4], [0, 0]]}, "three different corners"),
        ({"polygon_m": [[0, 0], [1, 1], [3, 3]]}, "on one line"),
        ({"polygon_m": CIRCLE}, "101 corners"),
        ({"polygon_m": SQUARE, "margin_m": 2.1}, "no room inside polygon_m"),
        ({"floor_m": 3, "ceiling_m": 2}, "wrong way round"),
        ({"floor_m": 1, "ceiling_m": 1.8}, "no room between"),
    ],
)
def test_a_fence_that_cannot_be_kept_is_refused_by_name(fence, said):
    with pytest.raises(InputError, match=f"pilot.toml: in 'fence', .*{said}"):
        check(Settings, {"fence": fence}, "pilot.toml")


def test_a_ring_may_be_closed_and_go_either_way():
    assert Settings(fence={"polygon_m": [*SQUARE, SQUARE[0]][::-1]}).fence.is_set


def test_a_pilot_with_no_polygon_does_not_load_shapely():
    code = (
        "import sys; from cyberpilot.pilot.commander import Commander, Settings;"
        "Commander(Settings(fence={'ceiling_m': 3})); print('shapely' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
