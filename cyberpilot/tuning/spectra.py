"""A stick and its response, as spectra of short overlapping spells of flight."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cyberpilot.geometry.rotations import Array
from cyberpilot.tuning.signals import RATE_HZ, Mask

Spectrum = NDArray[np.complex128]

STRIDE_S = 0.5
LOWEST_HZ = 0.4  # below this, gusts and drift outweigh the sticks, and steer them besides


@dataclass(frozen=True, eq=False)
class Spectra:
    """A row for each spell, and a column for each frequency. A row's squares sum to its power."""

    spell_s: float
    rad_s: Array
    wanted: Spectrum
    response: Spectrum
    wanted_slope: Spectrum  # through the taper's derivative, which tells where in a bin it lies

    @property
    def wanted_rms(self) -> Array:
        rms: Array = np.linalg.norm(self.wanted, axis=1)
        return rms

    def only(self, spells: Mask) -> "Spectra":
        parts = (self.wanted, self.response, self.wanted_slope)
        return Spectra(self.spell_s, self.rad_s, *(part[spells] for part in parts))


def spectra_of(
    wanted: Array, response: Array, airborne: Mask, highest_hz: float, spell_s: float
) -> Spectra:
    """Of the spells that are wholly in the air, each without its offset and its drift."""
    count, stride = round(spell_s * RATE_HZ), round(STRIDE_S * RATE_HZ)
    t_s = (np.arange(count) - (count - 1) / 2) / RATE_HZ
    hz = np.arange(round(LOWEST_HZ * spell_s), round(highest_hz * spell_s) + 1) / spell_s
    taper = np.cos(np.pi * t_s / spell_s) ** 2
    waves = np.exp(-2j * np.pi * np.outer(t_s, hz)) * np.sqrt(2 / count / (taper @ taper))
    lines, _ = np.linalg.qr(np.column_stack((np.ones(count), t_s)))
    flown = sliding_window_view(airborne, count)[::stride].all(axis=1)

    def transformed(values: Array, weights: Array) -> Spectrum:
        spells = sliding_window_view(values, count)[::stride][flown]
        spectrum: Spectrum = (spells - spells @ lines @ lines.T) * weights @ waves
        return spectrum

    return Spectra(
        spell_s,
        2 * np.pi * hz,
        transformed(wanted, taper),
        transformed(response, taper),
        transformed(wanted, np.gradient(taper, t_s)),
    )
