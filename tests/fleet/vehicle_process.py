"""One member on Zenoh. It prints each change of its lease, and reads whether it wants it."""

import select
import sys
import time

from cyberpilot.bench.fleet_members import STEP_S, flying_at
from cyberpilot.config.fleet import FleetSettings
from cyberpilot.fleet.member import Member
from cyberpilot.fleet.zenoh_link import ZenohLink
from cyberpilot.messages import Fleet, Intent

settings = FleetSettings.model_validate_json(sys.argv[1])
link = ZenohLink(settings)
member, wants, before = Member(settings, bytes(32), b"field", link), False, None
while True:
    if select.select([0], [], [], STEP_S)[0]:
        if not (order := sys.stdin.buffer.raw.read(1)):
            break
        wants = order == b"1"
    t_s = time.monotonic()
    for said in member.step(flying_at(t_s), "", Intent(t_s, wants)):
        if isinstance(said, Fleet) and (now := (said.lease, len(said.silent))) != before:
            print(*now, t_s, sep=",", flush=True)
            before = now
link.close()
