from tests.sim.mixer import test_rules
from tests.sim.mixer.host_logic import SOURCES, HostBuild
from tests.sim.mixer.rig import Rig


def test_rule_cases_cover_every_line_and_branch_of_the_rules(tmp_path):
    host = HostBuild(tmp_path)
    for name, case in vars(test_rules).items():
        if name.startswith("test_"):
            case(Rig(host.board()))
    for source in SOURCES:
        lines = host.coverage(source)
        assert len(lines) > 20
        assert [line["line_number"] for line in lines if not line["count"]] == [], source
    assert [
        line["line_number"]
        for line in host.coverage("rules.c")
        if not all(branch["count"] for branch in line["branches"])
    ] == []
