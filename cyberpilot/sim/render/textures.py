"""Materials, and seeded procedural textures that repeat without a seam."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cyberpilot.errors import InputError, suggest
from cyberpilot.geometry.rotations import Array, Vec3

_SIDE = 1024  # texels


@dataclass(frozen=True, slots=True, eq=False)
class Material:
    """A flat `colour` (grey, or blue, green, red) or else an `image`; 255 reflects all light.

    The image is grey or BGR, upright with the face's x right and y up. It repeats every `tile_m`
    of width, or without that is stretched once over the face. Each material costs a scene about
    five bytes a texel and channel, so share one between shapes.
    """

    colour: float | Vec3 = 128.0
    image: NDArray[Any] | None = None
    tile_m: float | None = None

    def __post_init__(self) -> None:
        image = self.image
        if image is not None and (
            image.ndim < 2 or image.shape[2:] not in ((), (3,)) or not image.size
        ):
            raise ValueError(f"A texture must be a grey or BGR image, not of shape {image.shape}.")
        if self.tile_m is not None and not self.tile_m > 0:
            raise ValueError(f"tile_m must be above zero, not {self.tile_m}.")


def _noise(rng: np.random.Generator, finest: float, coarsest: float) -> Array:
    """Unit noise with equal contrast in each octave between two wavelengths, in texels."""
    frequency = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE))
    gain = frequency / (frequency**2 + coarsest**-2) * np.exp(-((frequency * finest) ** 2))
    phase = rng.standard_normal((*gain.shape, 2)).view(np.complex128)[..., 0]
    field = np.fft.irfft2(gain * phase)
    unit: Array = field / field.std()
    return unit


def _spots(rng: np.random.Generator, size: float, sigmas: float) -> Array:
    """Sharp-edged patches, 1 inside and 0 outside; more `sigmas` makes them rarer."""
    spots: Array = np.clip((_noise(rng, size, 2 * size) - sigmas) * 4, 0, 1)
    return spots


def _tinted(shade: Array, bgr: Vec3) -> Array:
    return np.multiply.outer(shade, bgr)


def _plain(rng: np.random.Generator) -> Array:
    return _tinted(1 + 0.008 * _noise(rng, 30, 500), (186, 190, 192))


def _plaster(rng: np.random.Generator) -> Array:
    shade = 1 + 0.11 * _noise(rng, 2, 300) - 0.3 * _spots(rng, 14, 2.1)
    return _tinted(shade, (160, 175, 184))


def _concrete(rng: np.random.Generator) -> Array:
    shade = 1 + 0.17 * _noise(rng, 1, 300) - 0.45 * _spots(rng, 6, 1.9)
    shade -= 0.2 * _spots(rng, 70, 1.3)
    shade[:: _SIDE // 2] *= 0.4
    shade[:, :: _SIDE // 2] *= 0.4
    return _tinted(shade, (140, 143, 145))


def _brick(rng: np.random.Generator) -> Array:
    high, wide, joint = 32, 128, 4
    y, x = np.indices((_SIDE, _SIDE))
    x = (x + y // high % 2 * (wide // 2)) % _SIDE
    tone = rng.uniform(0.65, 1.3, (_SIDE // high, _SIDE // wide))[y // high, x // wide]
    mortar = (y % high < joint) | (x % wide < joint)
    colour = np.where(mortar[..., None], (165.0, 172.0, 176.0), _tinted(tone, (66, 84, 152)))
    grained: Array = colour * (1 + 0.15 * _noise(rng, 1, 200))[..., None]
    return grained


def _carpet(rng: np.random.Generator) -> Array:
    square = _SIDE // 8
    tone = np.kron(rng.uniform(0.8, 1.2, (8, 8)), np.ones((square, square)))
    shade = tone * (1 + 0.22 * _noise(rng, 1, 80)) + 0.4 * _spots(rng, 10, 1.6)
    return _tinted(shade, (122, 102, 90))


def _grass(rng: np.random.Generator) -> Array:
    dry = np.clip(0.25 + 0.25 * _noise(rng, 8, 300), 0, 1)
    colour = _tinted(1 - dry, (48, 112, 62)) + _tinted(dry, (78, 138, 140))
    grained: Array = colour * (1 + 0.26 * _noise(rng, 1, 120))[..., None]
    return grained


def _asphalt(rng: np.random.Generator) -> Array:
    shade = 1 + 0.22 * _noise(rng, 1, 300) + 0.7 * _spots(rng, 3, 1.7)
    return _tinted(shade - 0.25 * _spots(rng, 90, 1.2), (82, 80, 78))


# Each recipe, and the width in metres after which it repeats.
_RECIPES: dict[str, tuple[Callable[[np.random.Generator], Array], float]] = {
    "plaster": (_plaster, 4.0),
    "concrete": (_concrete, 4.0),
    "brick": (_brick, 2.2),
    "carpet": (_carpet, 4.0),
    "grass": (_grass, 10.0),
    "asphalt": (_asphalt, 8.0),
    "plain": (_plain, 6.0),
}
TEXTURE_NAMES = tuple(_RECIPES)


@functools.lru_cache(maxsize=16)
def texture(name: str, seed: int) -> Material:
    """One of `TEXTURE_NAMES` at its real scale. "plain" is paint, too even to track."""
    if name not in _RECIPES:
        raise InputError(f"There is no texture '{name}'. {suggest(name, TEXTURE_NAMES)}")
    recipe, tile_m = _RECIPES[name]
    picture = recipe(np.random.default_rng((seed, *name.encode())))
    image = np.clip(picture + 0.5, 0, 255).astype(np.uint8)
    image.flags.writeable = False
    return Material(image=image, tile_m=tile_m)
