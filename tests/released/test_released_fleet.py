from pathlib import Path

from cyberpilot.fleet.beacon import Echo, decode, encode
from cyberpilot.fleet.key import read_key
from cyberpilot.inspection.recognisers import inspect_file
from cyberpilot.messages import Lease


def test_a_version_1_key_still_opens_a_version_1_beacon():
    key = read_key(Path(__file__).with_name("fleet-key-1.toml"))
    data = Path(__file__).with_name("fleet-beacon-1.bin").read_bytes()
    beacon = decode(data, key)
    assert key == bytes(range(32))
    assert (beacon.name, beacon.position_m, beacon.doing) == ("red", (1.5, -2, 3), "sweep")
    assert (beacon.lease, beacon.ticket, beacon.score) == (Lease.WAITING, 9, -3)
    assert beacon.echo_of(7) == Echo(1234, accepted=True, granted=False)
    assert encode(beacon, key) == data


def test_inspecting_a_key_does_not_show_it():
    summary = inspect_file(Path(__file__).with_name("fleet-key-1.toml"))
    assert summary == {"kind": "fleet-key", "fingerprint": "630dcd29"}
