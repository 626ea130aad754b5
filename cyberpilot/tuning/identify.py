"""A vehicle's numbers from one flight, or the reason that this flight cannot give them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from cyberpilot.config.settings import AxisModel, Settings, VehicleSettings
from cyberpilot.control.design import Design, design
from cyberpilot.errors import InputError
from cyberpilot.flightlog.reader import LogReader
from cyberpilot.tuning.axis_fit import LONGEST_DELAY_S, LONGEST_LAG_S, AxisFit, fit_axis
from cyberpilot.tuning.camera_delay import CameraDelay, camera_delay
from cyberpilot.tuning.recording import KINDS, Recording, collect
from cyberpilot.tuning.signals import RATE_HZ, Signals, signals_of
from cyberpilot.tuning.spectra import LOWEST_HZ, STRIDE_S, Spectra, spectra_of


@dataclass(frozen=True, slots=True)
class _Axis:
    highest_hz: float  # about where the loop's phase reverses; the model need hold no further
    least_rms: float  # of the stick in that band: more than merely holding still takes
    scale: float  # from its unit to a person's
    unit: str


_AXES = {
    "roll": _Axis(2.6, math.radians(0.7), math.degrees(1), "°"),
    "pitch": _Axis(2.6, math.radians(0.7), math.degrees(1), "°"),
    "yaw": _Axis(2.6, math.radians(4.0), math.degrees(1), "°/s"),
    "throttle": _Axis(4.2, 0.3, 1.0, " m/s²"),
}
_SPELL_S = 5.0
_SIGN_SPELL_S = 2.5
_FEWEST_SPELLS = 4
_LIVELY_SHARE = 0.5  # of the liveliest spells' motion; quieter ones are mostly answers to gusts
_HINT_SHARE = 0.2  # of the least motion, which is enough to tell a sign
_LEAST_EXPLAINED = 0.85
_SIGN_EXPLAINED = 0.6  # a profile with the wrong sign may have the wrong deadband too
# The loops' margins are several times these.
_WORST_GAIN_SIGMA = 0.12
_WORST_TIMING_SIGMA_S = 0.03
_HOW_TO_EXCITE = (
    "Fly a mission with an excite step, or rock each stick by hand for 5 s: first once in two "
    "seconds, then up to twice a second."
)


@dataclass(frozen=True, slots=True)
class TunedAxis:
    fit: AxisFit
    design: Design


@dataclass(frozen=True, slots=True)
class Tuning:
    axes: dict[str, TunedAxis]
    hover_throttle_us: int
    camera: CameraDelay
    airborne_s: float


def tune(
    log: LogReader, settings: Settings, progress: Callable[[float], None] | None = None
) -> Tuning:
    """`settings` are the ones to be flown next: gains count against their stick profile."""
    recording = collect(log.header, log.messages(KINDS, progress))
    try:
        return identify(recording, settings)
    except InputError as error:
        raise InputError(f"{log.path}: {error} {log.caveat}".strip()) from None


def identify(recording: Recording, settings: Settings) -> Tuning:
    signals = signals_of(recording, settings.sticks)
    # First, as a reversed axis ends a flight before anything has been excited.
    _refuse_reversed(signals, settings)
    spectra = {name: _spectra(signals, name, _SPELL_S) for name in _AXES}
    if len(spectra["roll"].wanted) < _FEWEST_SPELLS:
        raise InputError(
            f"it is never in the air for {_SPELL_S + _FEWEST_SPELLS * STRIDE_S:g} s on end, with "
            "no samples lost. Fly for 20 s without touching down."
        )
    lively = {name: _lively(spectra[name], axis.least_rms) for name, axis in _AXES.items()}
    if idle := [name for name, spells in lively.items() if spells is None]:
        shortfalls = "; ".join(_shortfall(name, spectra[name]) for name in idle)
        raise InputError(
            f"it does not excite {_listed(idle)}: above {LOWEST_HZ} Hz, {shortfalls}. "
            + _HOW_TO_EXCITE
        )
    axes = {}
    for name, spells in lively.items():
        assert spells is not None
        fit = fit_axis(spells, signals.echo_s, with_drag=name == "throttle")
        axes[name] = TunedAxis(fit, design(_model(name, fit), name, settings.control))
    hover_us = round(signals.hover_us)
    try:
        VehicleSettings(hover_throttle_us=hover_us)
    except ValidationError:
        raise InputError(
            f"it hovers at {hover_us} µs, which leaves the pilot no room. Change the load, or the "
            "flight controller's throttle curve, to hover nearer 1500 µs."
        ) from None
    airborne_s = float(signals.airborne.sum() / RATE_HZ)
    return Tuning(axes, hover_us, camera_delay(recording, signals), airborne_s)


def _spectra(signals: Signals, name: str, spell_s: float) -> Spectra:
    wanted, response = signals.wanted[name], signals.response[name]
    return spectra_of(wanted, response, signals.airborne, _AXES[name].highest_hz, spell_s)


def _lively(spectra: Spectra, least_rms: float) -> Spectra | None:
    rms = spectra.wanted_rms
    if (rms >= least_rms).sum() < _FEWEST_SPELLS:
        return None
    liveliest = np.sort(rms)[
        -round(2 * spectra.spell_s / STRIDE_S) :
    ].min()  # outlasts any one jolt
    return spectra.only(rms >= max(least_rms, _LIVELY_SHARE * liveliest))


def _shortfall(name: str, spectra: Spectra) -> str:
    axis, rms = _AXES[name], np.sort(spectra.wanted_rms)[-_FEWEST_SPELLS]
    asked, needed = rms * axis.scale, axis.least_rms * axis.scale
    return f"{name} asks for {asked:.2f}{axis.unit} RMS and needs {needed:.1f}{axis.unit}"


def _refuse_reversed(signals: Signals, settings: Settings) -> None:
    """Not the throttle: a vehicle cannot hover on a reversed one, and gusts can mimic it."""
    backwards = []
    for name in ("roll", "pitch", "yaw"):
        spectra = _spectra(signals, name, _SIGN_SPELL_S)
        if spells := _lively(spectra, _HINT_SHARE * _AXES[name].least_rms):
            fit = fit_axis(spells, signals.echo_s)
            if fit.gain < 0 and fit.explained >= _SIGN_EXPLAINED:
                backwards.append(name)
    if backwards:
        mended = ", ".join(
            f'"{name}"' for name in sorted({*backwards} ^ {*settings.sticks.reverse})
        )
        raise InputError(
            f"{_listed(backwards)} {'are' if backwards[1:] else 'is'} reversed: the vehicle moves "
            f"against the {settings.sticks.profile} stick profile. Do not engage. If the IMU's "
            f"mounting and sticks.profile are right, set sticks.reverse = [{mended}]."
        )


def _model(name: str, fit: AxisFit) -> AxisModel:
    if not fit.explained >= _LEAST_EXPLAINED:
        raise InputError(
            f"{name} fits badly: its stick explains {max(fit.explained, 0):.0%} of the motion, and "
            f"{_LEAST_EXPLAINED:.0%} is needed. Check for angle mode with no altitude hold, the "
            "channel order and the IMU's mounting; then fly in calm air, clear of the ground."
        )
    if fit.gain < 0:
        raise InputError(
            f"{name} is reversed: the IMU feels the opposite of its stick. Check the IMU's "
            "mounting with `cyberpilot calibrate imu`."
        )
    if fit.lag_s > 0.99 * LONGEST_LAG_S or fit.delay_s > 0.99 * LONGEST_DELAY_S:
        raise InputError(
            f"{name} answers too slowly to hold a position, with a lag of {fit.lag_s:.2f} s and a "
            f"delay of {fit.delay_s:.2f} s. Check for angle mode, and turn stick smoothing off."
        )
    if fit.gain_sigma > _WORST_GAIN_SIGMA or fit.timing_sigma_s > _WORST_TIMING_SIGMA_S:
        raise InputError(
            f"it does not excite {name} at enough different speeds: the gain is uncertain by "
            f"{min(fit.gain_sigma, 1):.0%}. {_HOW_TO_EXCITE}"
        )
    try:
        return AxisModel(
            gain=round(fit.gain, 3), lag_s=round(fit.lag_s, 3), delay_s=round(fit.delay_s, 3)
        )
    except ValidationError:
        raise InputError(
            f"{name} moves {fit.gain:.2f} times as far as the stick profile expects. Set the "
            "[sticks] settings to match the flight controller."
        ) from None


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
