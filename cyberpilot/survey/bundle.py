"""Sparse bundle adjustment: Levenberg-Marquardt, with the cameras eliminated from each step."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import splu

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey import model
from cyberpilot.survey.footage import Indices
from cyberpilot.survey.model import Layout
from cyberpilot.survey.sightings import Sightings

_HELD = 1e14  # the weight that keeps a pose where it is
_SETTLED_CHI2, _SETTLED_SHARE = 0.05, 1e-5  # a step that gains less is the last
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e3
_LEAST_NOISE_PX = 0.02
_NOISE_CLIP = 9.0  # times its expected square, past which an error says nothing about the noise
_SIGHTINGS_FOR_NOISE_MODEL = 60


def summed(index: Indices, blocks: Array, count: int) -> Array:
    """The sum of the blocks that have each index."""
    rows = len(index)
    adder = sparse.csr_matrix((np.ones(rows), (index, np.arange(rows))), shape=(count, rows))
    return np.asarray(adder @ blocks.reshape(rows, -1)).reshape(count, *blocks.shape[1:])


class NormalEquations:
    """The unknowns are six for each of `tags`, then the lens's six.

    With `only`, that tag and the cameras move. Otherwise all but the most seen tag do.
    """

    def __init__(self, seen: Sightings, layout: Layout, only: int | None = None) -> None:
        self.tags, tag = np.unique(seen.tag, return_inverse=True)
        self.shots, shot = np.unique(seen.shot, return_inverse=True)
        lens, count = len(self.tags), len(self.tags) + 1
        at = model.slopes(seen, layout)
        weight = model.weights(seen, model.rms_px(at.errors_px))[:, None, None]
        parts = (at.by_camera, at.by_tag, at.by_lens, at.errors_px[..., None])
        whole = np.concatenate(parts, axis=2)
        products = (weight * whole[..., :18]).swapaxes(1, 2) @ whole
        by_shot = summed(shot, products[:, :6], len(self.shots))
        by_tag = summed(tag, products[:, 6:12], lens)
        by_lens = products[:, 12:].sum(axis=0)

        prior = model.lens_sigmas(seen.camera) ** -2
        own = np.concatenate((by_tag[:, :, 6:12], [by_lens[:, 12:18] + np.diag(prior)]))
        self._diagonal = np.einsum("nii->ni", own).flatten()
        if only is None:
            held = np.arange(count) == np.bincount(tag).argmax()
        else:
            held = np.append(self.tags != only, True)
        own[held] += _HELD * np.eye(6)
        every, last = np.arange(lens), np.full(lens, lens)
        with_lens = by_tag[:, :, 12:18]
        self._kept = _blocks(
            np.concatenate((np.arange(count), every, last)),
            np.concatenate((np.arange(count), last, every)),
            np.concatenate((own, with_lens, with_lens.swapaxes(1, 2))),
        )
        self._coupling = _blocks(
            np.concatenate((shot, np.arange(len(self.shots)))),
            np.concatenate((tag, np.full(len(self.shots), lens))),
            np.concatenate((products[:, :6, 6:12], by_shot[:, :, 12:18])),
        )
        self._cameras, self._camera_gradient = by_shot[:, :, :6], by_shot[:, :, 18].ravel()
        self._gradient = np.append(by_tag[:, :, 18], by_lens[:, 18] + prior * layout.lens)

    def reduced(self, damping: float) -> tuple[sparse.csc_matrix, sparse.bsr_matrix]:
        """The information about tags and lens, and the inverse of that about the cameras."""
        each = np.arange(len(self.shots))
        damped = self._cameras * (1 + damping * np.eye(6)) + 1e-9 * np.eye(6)
        inverse = _blocks(each, each, np.asarray(np.linalg.inv(damped), dtype=float))
        information = self._kept - self._coupling.T @ (inverse @ self._coupling)
        return (information + sparse.diags(damping * self._diagonal + 1e-9)).tocsc(), inverse

    def step(self, layout: Layout, damping: float) -> Layout:
        information, inverse = self.reduced(damping)
        pull = self._coupling.T @ (inverse @ self._camera_gradient) - self._gradient
        steps = factorised(information).solve(pull)
        camera_steps = -(inverse @ (self._camera_gradient + self._coupling @ steps))
        tags, cameras = layout.world_from_tag.copy(), layout.world_from_camera.copy()
        tags[self.tags] = model.stepped(tags[self.tags], steps[:-6].reshape(-1, 6))
        cameras[self.shots] = model.stepped(cameras[self.shots], camera_steps.reshape(-1, 6))
        return Layout(tags, cameras, layout.lens + steps[-6:])


def factorised(information: sparse.csc_matrix) -> sparse.linalg.SuperLU:
    """It is symmetric and positive, so it needs no pivoting, which would fill it in."""
    return splu(information, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _blocks(rows: Indices, columns: Indices, blocks: Array) -> sparse.bsr_matrix:
    order = np.lexsort((columns, rows))
    starts = np.append(0, np.bincount(rows).cumsum())
    return sparse.bsr_matrix((blocks[order], columns[order], starts))


def total_cost(seen: Sightings, layout: Layout) -> float:
    prior = layout.lens / model.lens_sigmas(seen.camera)
    return float(model.costs(seen, model.errors_px(seen, layout)).sum() + prior @ prior)


def adjust(seen: Sightings, layout: Layout, steps: int = 30, only: int | None = None) -> Layout:
    cost, damping = total_cost(seen, layout), 1e-6
    for _ in range(steps):
        equations = NormalEquations(seen, layout, only)
        while True:
            trial = equations.step(layout, damping)
            gain = cost - total_cost(seen, trial)
            if gain > -_SETTLED_CHI2:
                break
            if (damping := damping * 30) > _MOST_DAMPING:
                return layout
        layout, cost, damping = trial, cost - gain, max(damping / 10, _LEAST_DAMPING)
        if gain < _SETTLED_CHI2 + _SETTLED_SHARE * cost:
            break
    return layout


def with_measured_noise(seen: Sightings, layout: Layout) -> Sightings:
    """Learns how corners scatter, and how much more so for small tags and for blurred ones."""
    # Fitting a pose takes up six of its shot's degrees of freedom, and so does each tag.
    free = 1 - 6 / (8 * seen.company) - 6 * (len(np.unique(seen.tag)) - 1) / (8 * len(seen))
    squares = model.errors_px(seen, layout) ** 2 / (2 * np.maximum(free, 0.25))
    expected = np.full(len(seen), np.median(squares) + _LEAST_NOISE_PX**2)
    speeds2 = (seen.flow_px_s**2).sum(axis=2).mean(axis=1)
    causes = np.column_stack((np.ones(len(seen)), speeds2, seen.side_px**-2.0))
    causes = causes[:, : 3 if len(seen) >= _SIGHTINGS_FOR_NOISE_MODEL else 1]
    causes /= causes.mean(axis=0) + 1e-12
    for _ in range(3):
        usual = squares < _NOISE_CLIP * expected
        scale = expected[usual]
        shares = nnls(causes[usual] / scale[:, None], squares[usual] / scale)[0]
        expected = causes @ shares
        expected = np.maximum(expected, max(np.median(expected) / 4, _LEAST_NOISE_PX**2))
    return replace(seen, noise_px=np.sqrt(expected))
