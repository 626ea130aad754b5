import numpy as np
import pytest

from cyberpilot.bench.nmpc import figure_eight


def test_the_figure_eight_is_a_whole_lap_at_4_m_s_with_a_turn_each_way():
    knots = figure_eight((1.0, 2.0, 3.0))
    times_s, points_m = (
        np.array([k.after_s for k in knots]),
        np.array([k.position_m for k in knots]),
    )
    cruising = (times_s[:-1] >= 2.5) & (times_s[1:] <= times_s[-1] - 2.5)
    steps_m = np.diff(points_m, axis=0)[cruising]
    lengths_m = np.linalg.norm(steps_m, axis=1)
    assert lengths_m / np.diff(times_s)[cruising] == pytest.approx(4.0, rel=0.01)
    assert lengths_m.sum() == pytest.approx(5.244 * 14, rel=0.03)  # twice the lemniscate constant
    headings_deg = np.degrees(np.unwrap(np.arctan2(steps_m[:, 1], steps_m[:, 0])))
    assert np.ptp(headings_deg) == pytest.approx(270, abs=3)
    assert knots[0].position_m == pytest.approx((1.0, 2.0, 3.0))
    assert knots[-1].velocity_m_s == pytest.approx((0.0, 0.0, 0.0))
