"""Flies a circle about the map's origin without stopping."""

import math

from cyberpilot.script import connect

RADIUS_M = 0.6
angles = [2 * math.pi * i / 12 for i in range(13)]
circle = [(RADIUS_M * math.cos(a), RADIUS_M * math.sin(a), 1.0) for a in angles]

with connect() as drone:
    drone.take_off(1.0)
    drone.follow(circle, speed_m_s=0.6)
