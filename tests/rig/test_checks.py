"""Every check passes on a sound mixer, and fails on one with the fault that it is there to find."""

from types import SimpleNamespace

import pytest

from cyberpilot.config.settings import StickSettings
from cyberpilot.link import limits
from cyberpilot.messages import MixerState
from cyberpilot.rig import session
from cyberpilot.rig.checks import run_checks
from cyberpilot.rig.simulated_desk import SimulatedDesk
from cyberpilot.sim.mixer import OutputFrame, open_mixer
from cyberpilot.sim.mixer.model import rules

DIRECTIONS = {f"direction-{axis}" for axis in ("roll", "pitch", "yaw", "throttle")}
ENGAGED = DIRECTIONS | {"limits", "take-over", "link-loss"}
CHECKS = ENGAGED | {"pass-through", "radio-loss"}


@pytest.fixture
def mixer(monkeypatch):
    monkeypatch.setattr(session, "PATIENCE_S", 6.0)
    return open_mixer("model")


def failures(mixer, controller="linear", **settings):
    desk = SimulatedDesk(mixer, controller)
    results = run_checks(session.Session(desk, desk), StickSettings(**settings))
    return {result.name: result.detail for result in results if not result.passed}


def rewire_output(mixer, change):
    """Spoils the pulses, while the statuses go on saying that all is well."""
    advance = mixer.advance
    mixer.advance = lambda t_s: [OutputFrame(t, tuple(change(*us))) for t, us in advance(t_s)]


def test_the_firmware_passes_every_check_unattended(cli):
    outcome = cli("mixer", "test", "firmware", "--json")
    assert (outcome.status, outcome.json["success"]) == (0, True)
    assert {check["name"] for check in outcome.json["checks"] if check["passed"]} == CHECKS


@pytest.mark.parametrize("profile", ["librepilot", "betaflight", "ardupilot"])
def test_each_profile_suits_its_own_flight_controller(mixer, profile):
    assert failures(mixer, profile, profile=profile) == {}


@pytest.mark.parametrize("axis", ["roll", "pitch", "yaw"])
def test_a_reversed_axis_fails_alone_with_the_fix(cli, tmp_path, axis):
    settings = tmp_path / "settings.toml"
    settings.write_text(f'[sticks]\nreverse = ["{axis}"]\n')
    outcome = cli("mixer", "test", "model", "--settings", settings)
    assert (outcome.status, outcome.out.count("FAIL")) == (1, 1)
    assert f'take "{axis}" out of sticks.reverse' in outcome.out
    assert outcome.out.endswith(f"Do not fly: direction-{axis} failed.\n")
    assert (
        cli("mixer", "test", "model", "--settings", settings, "--set", "sticks.reverse=[]").status
        == 0
    )


def test_the_installed_settings_are_tested_when_none_are_named(cli, installed_settings):
    installed_settings.write_text('[sticks]\nreverse = ["yaw"]\n')
    assert cli("mixer", "test", "model").out.endswith("direction-yaw failed.\n")


def test_the_wrong_profile_shows_as_reversed_pitch(mixer):
    assert failures(mixer, "ardupilot", profile="betaflight").keys() == {"direction-pitch"}


def test_offsets_that_leak_with_the_switch_off_fail(mixer, monkeypatch):
    mix = rules.Rules.mix

    def leaky(self, now_us, sticks_us):
        output_us, faults = mix(self, now_us, sticks_us)
        output_us[0] += self.state is MixerState.MANUAL and self._command.roll_us > 0
        return output_us, faults

    monkeypatch.setattr(rules.Rules, "mix", leaky)
    assert failures(mixer).keys() == {"pass-through", "take-over"}


def test_a_limit_that_is_too_wide_fails(mixer, monkeypatch):
    monkeypatch.setattr(
        rules, "limits", SimpleNamespace(**vars(rules.limits) | {"YAW_LIMIT_US": 151})
    )
    assert failures(mixer).keys() == {"limits"}


def test_offsets_at_minimum_throttle_fail(mixer, monkeypatch):
    monkeypatch.setattr(rules, "IDLE_US", 900)
    assert "with the throttle down" in failures(mixer)["limits"]


@pytest.mark.parametrize(("frames", "failed"), [(2, set()), (3, {"take-over"})])
def test_a_slow_take_over_fails(mixer, monkeypatch, frames, failed):
    seen = []

    def slow(sticks_us):
        seen.append(sticks_us[5] > 1700)
        return any(seen[-1 - frames :])

    monkeypatch.setattr(rules, "switch_is_on", slow)
    assert failures(mixer).keys() == failed


def test_a_late_fallback_fails(mixer, monkeypatch):
    def late(self, now_us):
        if now_us - self._fresh_us >= limits.SILENCE_US + 3 * limits.FRAME_US:
            self._link_alive = False
            self._fall_back()

    monkeypatch.setattr(rules.Rules, "_notice_silence", late)
    assert failures(mixer).keys() == {"link-loss"}


def test_engaging_again_unasked_fails(mixer, monkeypatch):
    command = rules.Rules.command

    def eager(self, now_us, heard):
        command(self, now_us, heard)
        if self.state is MixerState.FALLBACK:
            self.state = MixerState.ENGAGED

    monkeypatch.setattr(rules.Rules, "command", eager)
    assert "came back unasked" in failures(mixer)["link-loss"]


def test_a_receiver_that_holds_its_last_values_fails(mixer):
    set_receiver = mixer.set_receiver
    mixer.set_receiver = lambda channels_us: channels_us and set_receiver(channels_us)
    failed = failures(mixer)
    assert failed.keys() == {"radio-loss"} and "no pulses" in failed["radio-loss"]


def test_a_cut_command_wire_fails_all_that_need_it(mixer):
    mixer.write = lambda data: None
    failed = failures(mixer)
    assert failed.keys() == ENGAGED and "D0" in failed["limits"]


def test_a_silent_mixer_fails_everything(mixer):
    mixer.read = lambda: b""
    assert failures(mixer).keys() == CHECKS


def test_a_reversed_throttle_is_caught_by_the_eye(mixer):
    rewire_output(mixer, lambda roll, pitch, up, *rest: (roll, pitch, 3000 - up, *rest))
    assert {"direction-throttle", "limits"} <= failures(mixer).keys()


def test_a_dead_output_channel_is_caught_by_the_eye(mixer):
    rewire_output(mixer, lambda roll, *rest: (1500, *rest))
    assert failures(mixer).keys() == {"pass-through", "direction-roll"}


@pytest.mark.parametrize(
    "wide",
    [{"tilt_limit_us": 400, "yaw_limit_us": 250}, {"lift_limit_us": 300}, {"lift_limit_us": 500}],
)
def test_wider_limits_are_checked_and_a_mixer_that_ignores_them_fails(mixer, monkeypatch, wide):
    assert failures(open_mixer("model"), **wide) == {}
    monkeypatch.setattr(rules.Rules, "_adopt_limits", lambda _: None)
    failed = failures(mixer, **wide)
    assert set(failed) == {"limits"}
    assert "flash it" in failed["limits"]
