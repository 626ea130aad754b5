"""OctoMap's binary trees (.bt), unpacked into the box that holds their leaves.

Inner nodes come depth first, two bytes each: two bits for each child, with x in the child
number's lowest bit.
"""

import math
import re
from pathlib import Path

import numpy as np
from numba import njit

from cyberpilot.errors import InputError
from cyberpilot.geometry.grid import Grid
from cyberpilot.mapping.cells import Bounds, Bytes
from cyberpilot.mapping.occupancy import Occupancy, check_size

MAGIC = b"# Octomap OcTree"

_HEADER_WITHIN_BYTES = 65536
_LEVELS = 16
_ZERO_KEY = 1 << (_LEVELS - 1)  # the cell whose corner is the origin
_OCCUPIED, _INNER = 2, 3  # 0 is no child, and 1 a free one
_CUT_SHORT, _TOO_DEEP = -1, -2


def parse(data: bytes, path: Path) -> Occupancy:
    stated_nodes, cell_m, start = _header(data, path)
    tree = np.frombuffer(data, np.uint8, offset=start)
    box = np.array(((1 << _LEVELS,) * 3, (0, 0, 0)), np.int64)
    nodes = _walk(tree, box, np.zeros((0, 0, 0), np.uint8))
    if nodes == _CUT_SHORT:
        raise InputError(f"{path}: cut short before its {stated_nodes} nodes. Copy it again.")
    if nodes != stated_nodes or (box[0] >= box[1]).any():
        raise InputError(
            f"{path}: damaged, as its tree is not the {stated_nodes} nodes that the header "
            "states. Copy or save it again, as a binary file."
        )
    nx, ny, nz = (box[1] - box[0]).tolist()
    check_size((nx, ny, nz), path)
    leaves = np.zeros((nx, ny, nz), np.uint8)
    _walk(tree, box, leaves)
    x, y, z = ((box[0] - _ZERO_KEY) * cell_m).tolist()
    return Occupancy(Grid((x, y, z), cell_m, (nx, ny, nz)), leaves == _OCCUPIED, leaves != 0)


def _header(data: bytes, path: Path) -> tuple[int, float, int]:
    """The count of nodes, the cell's side, and where the tree starts."""
    if data.startswith(MAGIC + b" file"):
        raise InputError(
            f"{path}: a full OctoMap (.ot). Make a binary one with `convert_octree IN.ot OUT.bt`."
        )
    end = re.search(rb"^data[ \t\r]*\n", data[:_HEADER_WITHIN_BYTES], re.MULTILINE)
    if not end:
        raise InputError(f"{path}: cut short in its header, before 'data'. Copy it again.")
    values = dict(re.findall(rb"^(size|res)[ \t]+(\S+)", data[: end.start()], re.MULTILINE))
    try:
        nodes, cell_m = int(values[b"size"]), float(values[b"res"])
    except (KeyError, ValueError):
        nodes, cell_m = 0, math.nan
    if not 1e-4 <= cell_m <= 1e4:
        raise InputError(f"{path}: the header needs lines like 'size 100' and 'res 0.1'. Mend it.")
    if nodes == 0:
        raise InputError(f"{path}: the map is empty. Save it after something has been scanned.")
    return nodes, cell_m, end.end()


@njit(cache=True, nogil=True)
def _walk(tree: Bytes, box: Bounds, leaves: Bytes) -> int:
    """Counts the nodes and grows `box` round the leaves. Fills `leaves`, unless that is empty."""
    waiting = [(0, 0, 0, 1 << _LEVELS)]
    nodes, place = 1, 0
    while waiting:
        left, front, bottom, side = waiting.pop()
        if side == 1:
            return _TOO_DEEP
        if place + 2 > len(tree):
            return _CUT_SHORT
        children = np.int64(tree[place]) | np.int64(tree[place + 1]) << 8
        place, half = place + 2, side // 2
        for child in range(7, -1, -1):  # so that child 0 is taken up first
            kind = children >> 2 * child & 3
            x, y = left + half * (child & 1), front + half * (child >> 1 & 1)
            z = bottom + half * (child >> 2)
            nodes += int(kind != 0)
            if kind == _INNER:
                waiting.append((x, y, z, half))
            elif kind and leaves.size:
                i, j, k = x - box[0, 0], y - box[0, 1], z - box[0, 2]
                leaves[i : i + half, j : j + half, k : k + half] = kind
            elif kind:
                for axis, low in enumerate((x, y, z)):
                    box[0, axis] = min(box[0, axis], low)
                    box[1, axis] = max(box[1, axis], low + half)
    return nodes
