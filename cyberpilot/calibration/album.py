"""The views of a live calibration so far: what is missing, and whether another adds anything."""

import math

import cv2
import numpy as np

from cyberpilot.calibration.coverage import bare_parts, covered_cells
from cyberpilot.calibration.views import View
from cyberpilot.geometry.rotations import Array

WANTED_VIEWS = 15
_WANTED_COVERAGE = 0.65  # leaves the solver room to drop a view without warning of coverage
_TILTED_DEG = 20.0
_LEAN_SHARE = 0.5  # of a tilt that must be towards a side to count for it: a diagonal serves two
_SIDES = {"left": (-1, 0), "right": (1, 0), "top": (0, -1), "bottom": (0, 1)}
# The board's long side, as a share of the picture's shorter one.
_NEAR_SHARE, _FAR_SHARE = 0.55, 0.38
_NEW_SHARE = 0.08  # of the picture's longer side, by which some corner must have moved
_NEW_COVERAGE = 0.01
_MAP_SHAPE = (6, 12)


class Album:
    def __init__(self, size_px: tuple[int, int], views: list[View]) -> None:
        self._size_px = size_px
        self.views = views

    def missing(self) -> list[str]:
        """What to do next with the board. Empty when there is enough."""
        cells = covered_cells(self.views, self._size_px)
        shown = self._shown()
        wants = []
        if (bare := bare_parts(cells)) or cells.mean() < _WANTED_COVERAGE:
            wants.append(f"move it to the picture's {', '.join(bare) or 'edges and corners'}")
        if sides := [side for side in _SIDES if side not in shown]:
            wants.append(f"tilt it 30°, farther away at the {', '.join(sides)}")
        if "near" not in shown:
            wants.append("bring it near, to span over half the picture")
        if "far" not in shown:
            wants.append("take it far, to span a third of the picture")
        if not wants and len(self.views) < WANTED_VIEWS:
            wants.append(f"show {WANTED_VIEWS - len(self.views)} more views, anywhere")
        return wants

    def adds(self, view: View) -> bool:
        if self._traits(view.corners_px) - self._shown():
            return True
        outline = _outline(view.corners_px)
        for known in self.views:  # by nearest corners, as OpenCV may start from either end
            apart_px = np.linalg.norm(_outline(known.corners_px)[:, None] - outline, axis=2)
            if apart_px.min(axis=1).max() < _NEW_SHARE * max(self._size_px):
                return False
        before = covered_cells(self.views, self._size_px)
        after = covered_cells([*self.views, view], self._size_px)
        wider = after.mean() - before.mean() > _NEW_COVERAGE
        return len(self.views) < WANTED_VIEWS or wider or bare_parts(after) != bare_parts(before)

    def sketch(self, view: View | None = None) -> list[str]:
        """The picture as rows of text: # is covered, . is not, and o is `view`."""
        covered, now = (self._coarse(views) for views in (self.views, [view] if view else []))
        return ["".join(row) for row in np.where(now, "o", np.where(covered, "#", "."))]

    def _coarse(self, views: list[View]) -> Array:
        cells = covered_cells(views, self._size_px).astype(np.float64)
        shares = cv2.resize(cells, _MAP_SHAPE[::-1], interpolation=cv2.INTER_AREA)
        return np.asarray(shares, dtype=np.float64).round()

    def _shown(self) -> set[str]:
        return {trait for view in self.views for trait in self._traits(view.corners_px)}

    def _traits(self, grid_px: Array) -> set[str]:
        """From the board's outline alone, since the lens is not known yet."""
        rows, columns = grid_px.shape[0] - 1, grid_px.shape[1] - 1
        squares = np.array(((-1, -1), (1, -1), (1, 1), (-1, 1))) * (columns / 2, rows / 2)
        warp = cv2.getPerspectiveTransform(
            squares.astype(np.float32), _outline(grid_px).astype(np.float32)
        )
        px_per_square = warp[:2, :2] - np.outer(warp[:2, 2], warp[2, :2])
        widest_px, shortened_px = np.linalg.svd(px_per_square)[1]
        span = widest_px * max(rows, columns) / min(self._size_px)
        traits = {"near"} if span >= _NEAR_SHARE else {"far"} if span <= _FAR_SHARE else set()
        if shortened_px < widest_px * math.cos(math.radians(_TILTED_DEG)):
            deeper = np.linalg.lstsq(px_per_square.T, warp[2, :2], rcond=None)[0]
            least = _LEAN_SHARE * np.linalg.norm(deeper)
            traits |= {side for side, towards in _SIDES.items() if deeper @ towards > least}
        return traits


def _outline(grid_px: Array) -> Array:
    return grid_px[(0, 0, -1, -1), (0, -1, -1, 0)]
