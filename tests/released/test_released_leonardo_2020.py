from pathlib import Path

from cyberpilot.config.contests import read_arena
from cyberpilot.config.settings import Settings
from cyberpilot.mapping.site import starting_map
from cyberpilot.missions.leonardo.findings import load_findings


def test_a_version_1_arena_of_2020_still_opens_its_saved_map():
    path = Path(__file__).with_name("leonardo-2020-1.toml")
    arena = read_arena(path)
    assert (arena.land_on, arena.pad_count, arena.poles[0].colour) == (("B2", "A1"), 10, "red")
    grid = starting_map(arena.applied_to(Settings()).navigation, None, True).grid
    found = load_findings(path.with_name(arena.saved_map), arena.identity, grid)
    assert found.pads_m == {"A1": (0, 1), "B2": (1.5, -0.5)}
    assert found.floor_seen[:100].all()
    assert not found.floor_seen[100:].any()
