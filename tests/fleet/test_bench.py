import pytest

from cyberpilot.bench.fleet import on_radio


def test_the_traffic_is_what_the_manual_derives():
    result = on_radio(4, seed=0, lost_share=0.0, duration_s=16)
    beacon_bytes = 89 + len("uav-00sweeping") + 16 * 3
    assert result["bytes_out_per_s"] == pytest.approx(5 * beacon_bytes, rel=0.01)
    assert result["bytes_in_per_s"] == pytest.approx(5 * 3 * beacon_bytes, rel=0.02)
    assert (result["most_holders"], result["lapses"]) == (1, 0)
    assert max(result["wait_worst_s"], result["handover_worst_s"]) < 0.5
