"""The predictive loop round a plant that is integrated apart from its own model."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.aircraft import Aircraft, load_aircraft
from cyberpilot.config.settings import AxisModel, ControlSettings, ThrottleModel
from cyberpilot.config.template import settings_template
from cyberpilot.control.design import design
from cyberpilot.control.predictive import PredictiveLoop, Response
from cyberpilot.control.throttle import Throttle

PERIOD_S, SUBSTEPS = 1 / 22, 45


def fly(model, seconds=12, push=lambda t_s: 0.5, gain=1.0, later_s=0.0, limit=math.inf):
    """Positions of a plant with `gain` times the model's gain and `later_s` more delay."""
    loop = PredictiveLoop(model, design(model, "roll", ControlSettings()).gains, 2.0)
    dt_s = PERIOD_S / SUBSTEPS
    wire = deque([0.0] * round((model.delay_s + later_s) / dt_s))
    position = velocity = acceleration = last_velocity = 0.0
    positions = []
    for step in range(22 * seconds):
        loop.observe(velocity - last_velocity, PERIOD_S)
        command, last_velocity = (
            loop.command(velocity, (-position, 0, 0), (-limit, limit)),
            velocity,
        )
        for _ in range(SUBSTEPS):
            wire.append(command * model.gain * gain)
            acceleration += (wire.popleft() - acceleration) * dt_s / model.lag_s
            velocity += (acceleration + push(step * PERIOD_S)) * dt_s
            position += velocity * dt_s
        positions.append(position)
    return np.abs(positions)


def test_the_model_is_a_delayed_first_order_lag():
    response = Response(AxisModel(lag_s=0.2, delay_s=0.1))
    response.send(2.0)
    assert response.advance(0.07) == (0, 0, 0)
    faded = 1 - math.exp(-0.3 / 0.2)
    position = 2 * (0.3**2 / 2 - 0.2 * 0.3 + 0.2**2 * faded)
    assert response.ahead(0.33) == pytest.approx((position, 2 * (0.3 - 0.2 * faded), 2 * faded))


@given(st.floats(0.4, 2.5), st.floats(0.02, 0.25), st.floats(0.02, 0.2))
def test_any_identified_axis_cancels_a_steady_push_with_room_to_spare(gain, lag_s, delay_s):
    model = AxisModel(gain=gain, lag_s=lag_s, delay_s=delay_s)
    assert fly(model)[-1] < 0.001
    margins = design(model, "roll", ControlSettings()).margins
    assert margins.gain_db > 4.5
    assert margins.phase_deg > 28


@pytest.mark.parametrize("model", [AxisModel(), ThrottleModel()])
def test_the_predicted_margins_are_where_the_loop_really_goes_unstable(model):
    margins = design(model, "roll", ControlSettings()).margins
    most_gain = 10 ** (margins.gain_db / 20)
    assert margins.gain_db >= 6
    assert fly(model, gain=0.93 * most_gain)[-22:].max() < 0.001
    assert fly(model, gain=1.1 * most_gain)[-22:].max() > 0.03
    assert fly(model, 25, later_s=0.8 * margins.delay_s)[-22:].max() < 0.002
    assert fly(model, 25, later_s=1.3 * margins.delay_s)[-22:].max() > 0.03


def test_a_push_past_the_limit_winds_nothing_up():
    positions = fly(AxisModel(), 14, push=lambda t_s: 1.3 * (t_s < 1), limit=1.0)
    assert positions[-1] < 0.002
    assert np.diff(positions[positions.argmax() :]).max() < 0.005


def test_thrust_is_raised_for_tilt():
    assert Throttle(1500, 1500).pulse_us(0.0, math.radians(20)) == pytest.approx(1532.1, abs=0.1)


def test_a_real_aircraft_flies_the_soft_loops_until_it_is_tuned(tmp_path):
    assert Aircraft().pilot_settings().control.law == "pid"
    (tmp_path / "new.toml").write_text(settings_template(), encoding="utf-8")
    assert load_aircraft(tmp_path / "new.toml").pilot_settings().control.law == "pid"
    tuned = {axis: {"gain": 1.2} for axis in ("roll", "pitch", "yaw", "throttle")}
    assert Aircraft(vehicle=tuned).pilot_settings().control.law == "predictive"
    assert Aircraft(control={"law": "predictive"}).pilot_settings().control.law == "predictive"
