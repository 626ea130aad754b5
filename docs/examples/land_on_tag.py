"""Looks around, and lands on the farthest tag that it can see."""

import math

from cyberpilot.script import connect

with connect() as drone:
    drone.take_off(1.0)
    drone.turn(45)
    here = drone.telemetry().position_m
    tags = [tag for tag in drone.tags() if tag.position_m]
    farthest = max(tags, key=lambda tag: math.dist(here, tag.position_m or here))
    print("Landing on tag", farthest.id)
    drone.go_to(0, 0, 0.8, frame=farthest.id)
    drone.land_on(farthest.id)
