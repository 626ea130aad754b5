"""The mixer's rules once more, on the compiled firmware, with every command asking for the most."""

import pytest

from cyberpilot.link.protocol import encode_command
from cyberpilot.messages import Command
from tests.sim.mixer import test_rules

# These expect particular limits, and have wide counterparts of their own.
ABOUT_THE_LIMITS = ("limits", "offsets_are_limited", "fade_in")
CASES = [
    name
    for name in vars(test_rules)
    if name.startswith("test_") and not any(part in name for part in ABOUT_THE_LIMITS)
]


@pytest.mark.parametrize("name", CASES)
def test_rule_holds_at_the_widest_limits(chip, name):
    def command():
        chip.step += 1
        return encode_command(Command(0.0, chip.step, **chip.demand, limits_us=(32767,) * 3))

    chip.command = command
    getattr(test_rules, name)(chip)
