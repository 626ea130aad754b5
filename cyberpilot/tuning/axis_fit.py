"""The gain, lag and delay that best take one stick's spectra to its response's.

Every lag and delay on a grid is tried, so there is no starting guess to go wrong.
"""

from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.tuning.spectra import STRIDE_S, Spectra, Spectrum

LONGEST_LAG_S = 0.6
LONGEST_DELAY_S = 0.3

_LAGS_S = np.geomspace(0.005, LONGEST_LAG_S, 150)
_DELAYS_S = np.arange(0.0, LONGEST_DELAY_S + 1e-9, 0.001)
# Climbing meets drag, which the accelerometer feels as well as the thrust.
_DRAGS_PER_S = np.arange(0.0, 2.01, 0.1)
# No vehicle is exactly a lag and a delay, so this share of any response counts as noise.
_MODEL_ERROR = 0.01
_OUTLIER_MEDIANS = 3.0  # a spell that misses by this many times the usual power has half the weight
_ROUNDS = 3


@dataclass(frozen=True, slots=True)
class AxisFit:
    gain: float  # negative for a reversed axis
    lag_s: float
    delay_s: float
    explained: float  # share of the response's power in the band
    gain_sigma: float  # as a share of the gain
    timing_sigma_s: float  # of lag and delay together


def fit_axis(spectra: Spectra, early_s: float, with_drag: bool = False) -> AxisFit:
    """The delay counts from `early_s` before the stick's own times."""
    drags_per_s = _DRAGS_PER_S if with_drag else np.zeros(1)
    # A knock makes a spell powerful, and then makes it miss; neither may outvote the others.
    misses = _power(spectra.response).sum(axis=1)
    for _ in range(_ROUNDS):
        weights = 1 / (1 + (misses / (_OUTLIER_MEDIANS * np.median(misses) + 1e-30)) ** 2)
        stick, answer = weights @ _power(spectra.wanted), weights @ _power(spectra.response)
        stick += 1e-30
        cross = weights @ (spectra.wanted.conj() * spectra.response)
        off_centre = (weights @ (spectra.wanted.conj() * spectra.wanted_slope)).imag / stick
        s = 1j * (spectra.rad_s - off_centre).clip(spectra.rad_s[0] / 2)
        trust = 1 / ((1 + _MODEL_ERROR) * answer - _power(cross) / stick + 1e-30)

        shapes = (s / (s + drags_per_s[:, None]))[:, None] / (1 + _LAGS_S[:, None] * s)
        shifts = np.exp(-np.outer(s, _DELAYS_S - early_s))
        agreement = ((shapes * trust * cross.conj()) @ shifts).real
        gains = agreement / (_power(shapes) @ (trust * stick))[..., None]
        drag, lag, delay = np.unravel_index((gains * agreement).argmax(), gains.shape)
        model = gains[drag, lag, delay] * shapes[drag, lag] * shifts[:, delay]
        misses = _power(spectra.response - model * spectra.wanted).sum(axis=1)

    lag_s = float(_LAGS_S[lag])
    slopes = model[:, None] * np.column_stack((np.ones(len(s)), -s / (1 + lag_s * s), -s))
    independent_spells = weights.sum() * STRIDE_S / spectra.spell_s + 1
    information = independent_spells * ((slopes.conj().T * trust * stick) @ slopes).real
    covariance = np.linalg.inv(information + 1e-6 * np.eye(3))
    return AxisFit(
        float(gains[drag, lag, delay]),
        lag_s,
        float(_DELAYS_S[delay]),
        float(1 - weights @ misses / (answer.sum() + 1e-30)),
        float(np.sqrt(abs(covariance[0, 0]))),
        float(np.sqrt(abs(covariance[1:, 1:].sum()))),
    )


def _power(spectrum: Spectrum) -> Array:
    power: Array = np.abs(spectrum) ** 2
    return power
