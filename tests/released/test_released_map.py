from pathlib import Path

from cyberpilot.mapping.files.saved import load_map


def test_a_version_1_map_still_opens():
    """Its plan has a wall behind the origin, and the camera saw another 2.1 m ahead."""
    saved = load_map(Path(__file__).with_name("map-1.cpmap"))
    assert (saved.arena, saved.notes) == ("Sports hall", {"pads": [[1.0, 0.5]]})
    voxels = saved.voxels
    planned, between, seen = (voxels.grid.cell_at((x, 0.1, 1.1)) for x in (-0.75, 1.0, 2.1))
    occupancy, unmapped = voxels.occupancy(seen_only=True), voxels.unmapped().blocked
    assert [occupancy.blocked[cell] for cell in (planned, between, seen)] == [True, False, True]
    assert [unmapped[cell] for cell in (planned, seen)] == [False, True]
    assert occupancy.known[between]
