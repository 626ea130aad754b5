import subprocess
import sys


def test_the_mission_process_of_a_plain_route_loads_no_large_library():
    """numba and SciPy alone take 60 MB, of a Pi 3B+'s 1 GB."""
    program = (
        "import sys; from cyberpilot.config.mission import Programme, Step; "
        "from cyberpilot.runtime.mission import MissionHost; "
        "from tests.missions.desk import HEADER; "
        "MissionHost(HEADER, Programme((Step(do='land'),)), None); "
        "print(*{'numba', 'scipy', 'shapely', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output((sys.executable, "-c", program), text=True).split() == []
