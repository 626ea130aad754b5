import pytest

from cyberpilot.config.settings import Settings, StickSettings
from cyberpilot.geometry.estimate import Estimate
from cyberpilot.link import limits
from cyberpilot.messages import MixerFault, MixerState, MixerStatus
from cyberpilot.pilot.commander import Commander

WIDE = {"tilt_limit_us": 350}
LIFT = {"lift_limit_us": 450}


def first_step(sticks, *reported_us):
    estimate = Estimate(0.0, position_sigma_m=0.01, fix_t_s=0.0, gyro_calibrated=True)
    centred = (1500,) * 4
    mixer = MixerStatus(0, MixerState.MANUAL, MixerFault(0), False, centred, centred, *reported_us)
    return Commander(Settings(sticks=sticks)).step(0.0, estimate, mixer)


@pytest.mark.parametrize(
    ("sticks", "reported_us", "reason"),
    [
        ({}, None, ""),
        ({}, (200, 150), ""),
        (WIDE, (350, 150), ""),
        (WIDE, None, "too old"),
        (WIDE, (200, 150), "not confirmed"),
        (WIDE, (400, 150), "not confirmed"),
    ],
)
def test_wider_limits_must_be_confirmed_before_engaging(sticks, reported_us, reason):
    command, state = first_step(sticks, reported_us)
    assert command.limits_us == ((350, 150) if sticks else None)
    assert command.ready == (not reason)
    assert reason in state.reason
    assert ("mixer flash" in state.reason) == bool(reason)


@pytest.mark.parametrize(
    ("sticks", "reported_us", "reason"),
    [
        ({}, ((200, 150), 200), ""),
        (WIDE, ((350, 150), 200), ""),
        (WIDE, ((350, 150), 450), "not confirmed"),
        (LIFT, ((200, 150), 450), ""),
        (LIFT, (None, None), "too old for sticks.lift_limit_us; reflash"),
        (LIFT, ((200, 150), None), "too old for sticks.lift_limit_us; reflash"),
        (LIFT, ((200, 150), 200), "not confirmed"),
        (LIFT, ((200, 150), 500), "not confirmed"),
        (LIFT | WIDE, ((350, 150), 450), ""),
        (LIFT | WIDE, ((200, 150), 450), "not confirmed"),
    ],
)
def test_a_raised_lift_must_be_confirmed_before_engaging(sticks, reported_us, reason):
    command, state = first_step(sticks, *reported_us)
    assert (command.limits_us or ())[2:] == ((450,) if "lift_limit_us" in sticks else ())
    assert command.ready == (not reason)
    assert reason in state.reason


def test_the_settings_allow_just_what_the_firmware_does():
    for name, usual_us, most_us in (
        ("tilt_limit_us", limits.TILT_LIMIT_US, limits.MAX_TILT_LIMIT_US),
        ("yaw_limit_us", limits.YAW_LIMIT_US, limits.MAX_YAW_LIMIT_US),
        ("lift_limit_us", limits.THROTTLE_LIMIT_US, limits.MAX_LIFT_LIMIT_US),
    ):
        assert getattr(StickSettings(), name) == usual_us
        for wrong_us in (usual_us - 1, most_us + 1):
            with pytest.raises(ValueError, match=name):
                StickSettings(**{name: wrong_us})
        assert getattr(StickSettings(**{name: most_us}), name) == most_us
