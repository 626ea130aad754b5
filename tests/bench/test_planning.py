import pytest

from cyberpilot.bench import planning
from cyberpilot.errors import InputError


@pytest.fixture
def small_map(tmp_path):
    path = tmp_path / "maps" / "movingai_2d" / "a.map"
    path.parent.mkdir(parents=True)
    path.write_text("type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n")
    return path


def test_a_length_that_is_not_the_published_one_fails_the_bench(small_map, tmp_path, monkeypatch):
    rows = [f"0\ta.map\t3\t2\t0\t0\t2\t0\t{length}\n" for length in (4, 2.82843)]
    small_map.with_suffix(".map.scen").write_text("version 1\n" + "".join(rows))
    monkeypatch.setattr(planning, "_ARENAS", 1)
    monkeypatch.setattr(planning, "ARENA_M", (7.0, 3.0))
    monkeypatch.setattr(planning, "TENFOLD_M", (7.0, 3.0))
    result = planning.measure(tmp_path, 1, lambda share: None)
    row = result["maps"]["a.map"]
    assert (row["problems"], row["optimal"], result["passed"]) == (2, 1, False)


@pytest.mark.parametrize("row", ["0 a.map 3 2 0 0 7 0 4", "0 a.map 3 2 0 0", "7"])
def test_a_broken_problem_is_refused_by_its_line(small_map, row):
    small_map.with_suffix(".map.scen").write_text(f"version 1\n{row}\n")
    with pytest.raises(InputError, match="line 2"):
        planning.read_problems(small_map, (3, 2, 1))
