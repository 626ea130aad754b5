from pathlib import Path

from cyberpilot.provision.layout import LEDGER
from cyberpilot.provision.ledger import load_ledger
from cyberpilot.provision.target import Target


def test_a_version_1_record_of_an_install_still_opens(tmp_path):
    target = Target(tmp_path, print, writes=True, runs=False)
    target.put(LEDGER, Path(__file__).with_name("ledger-1.json").read_bytes())
    ledger = load_ledger(target)
    assert ledger.backed_up == ["boot/firmware/config.txt"]
    assert ledger.wrote("boot/firmware/config.txt", b"enable_uart=1\n")
