"""What a voxel map keeps of each cell, and how one frame's marks change it.

Evidence is log-odds in 32nds. Saved maps hold it and the flags, so their meaning is fixed.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Evidence = NDArray[np.int8]
Bounds = NDArray[np.int64]  # the least cell, and one past the greatest

BLOCKED = 1
SEEN = 2  # the camera has had a say
PLAN_FREE = 4
PLAN_BLOCKED = 8

# A frame leaves one mark on a cell, the highest that any ray gives it. So hits win.
FAINT_MISS = 1  # too far off to show that something known has gone
MISS = 2
SPARED = 3  # something is about here, too vaguely to place. A hit is this plus its evidence

HIT_EVIDENCE = 27  # a probability of 0.7, and the miss 0.4, as in OctoMap
_MISS_EVIDENCE = 13
_PLAN_MISS_EVIDENCE = 2  # a wall of the plan goes only after 56 frames have seen through it
MOST_EVIDENCE = 112  # 0.97: what has left is gone in 9 frames
_LEAST_EVIDENCE = -40  # 0.22: what arrives in free space shows in 3 frames
_BLOCKS_AT = 40  # more than one frame can give. It clears at 0, so that cells do not flicker


@njit(cache=True, nogil=True)
def absorb(marks: Bytes, within: Bounds, evidence: Evidence, flags: Bytes, changed: Bounds) -> bool:
    """Uses up the marks. True if a cell was blocked or cleared; `changed` grows to hold those."""
    any_changed = False
    for i in range(within[0, 0], within[1, 0]):
        for j in range(within[0, 1], within[1, 1]):
            for k in range(within[0, 2], within[1, 2]):
                mark = marks[i, j, k]
                if mark == 0:
                    continue
                marks[i, j, k] = 0
                was, odds = flags[i, j, k], int(evidence[i, j, k])
                if mark > SPARED:
                    odds = min(odds + mark - SPARED, MOST_EVIDENCE)
                elif mark == SPARED or (mark == FAINT_MISS and odds > 0):
                    continue
                elif was & PLAN_BLOCKED and was & BLOCKED:
                    odds -= _PLAN_MISS_EVIDENCE
                else:
                    odds = max(odds - _MISS_EVIDENCE, _LEAST_EVIDENCE)
                evidence[i, j, k] = odds
                if odds <= 0:
                    flags[i, j, k] = (was | SEEN) & ~BLOCKED
                elif odds >= _BLOCKS_AT:
                    flags[i, j, k] = was | SEEN | BLOCKED
                if (was ^ flags[i, j, k]) & BLOCKED:
                    any_changed = True
                    for axis, index in enumerate((i, j, k)):
                        changed[0, axis] = min(changed[0, axis], index)
                        changed[1, axis] = max(changed[1, axis], index + 1)
    return any_changed
