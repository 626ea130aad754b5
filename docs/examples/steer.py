"""Steers by velocity until it has crossed a line, then steps aside."""

from cyberpilot.script import connect

with connect() as drone:
    drone.take_off(1.0)
    while drone.telemetry().position_m[0] < 0.5:
        drone.set_velocity(0.4, 0, 0, frame="map")
    drone.hold()
    drone.go_to(0, 0.4, 0, frame="body")
