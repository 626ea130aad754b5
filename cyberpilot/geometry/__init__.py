"""Frames, lenses, marker maps and the vehicle's state.

SI units. The world is z-up, the body is forward-left-up and a camera is right-down-forward.
Quaternions are Hamilton (w, x, y, z). A transform is named for what it does: `world_from_body`.
"""
