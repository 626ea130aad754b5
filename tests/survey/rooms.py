"""Rooms with known tags, and the corners that a camera would see in them."""

import math
from dataclasses import replace

import numpy as np

from cyberpilot.bench.survey import aligned
from cyberpilot.formats.marker_map_file import MarkerMapTable
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.survey.footage import Footage, Shot
from cyberpilot.survey.solve import solve

CAMERA = Camera(800, 600, 600.0, 600.0, 399.5, 299.5, distortion=(-0.05, 0.0, 0.0, 0.0))
SIZE_M = 0.16
FLOOR_IDS, WALL_IDS = tuple(range(6)), tuple(range(6, 14))


def build(tags):
    table = {"size_m": SIZE_M, "tags": [{"id": n, **tag} for n, tag in enumerate(tags)]}
    return dict(MarkerMapTable.model_validate(table).build().tags)


def room():
    """Tag 0 is at the origin with its top along y, as a survey would put it."""
    places = [(0, 0), (0.9, 0.1), (-0.8, 0.3), (0.1, 0.9), (0.3, -0.9), (-0.7, -0.7)]
    tags = [
        {"on": "floor", "position_m": (x, y, 0), "top_deg": 90 - 50 * n}
        for n, (x, y) in enumerate(places)
    ]
    for quarter in range(4):
        for along, height in ((-0.8, 0.5), (0.9, 0.9)):
            x, y, _ = rotations.rotate(rotations.from_yaw(quarter * math.pi / 2), (2.2, along, 0))
            facing_deg = (90 * quarter + 180) % 360
            tags.append({"on": "wall", "position_m": (x, y, height), "facing_deg": facing_deg})
    return build(tags)


def held(position_m, pitch_deg, yaw_rad, roll_deg=0.0):
    body = rotations.from_euler(math.radians(roll_deg), math.radians(pitch_deg), yaw_rad)
    looking = mount.body_from_camera("forward", (0, 0, 0))
    return Pose(tuple(position_m), rotations.multiply(body, looking))


def walk(share, pitch_deg=28.0):
    """Round the room, looking across it."""
    angle = math.tau * share
    place_m = (1.7 * math.cos(angle), 1.7 * math.sin(angle), 1.4 + 0.1 * math.sin(5 * angle))
    pitch_deg += 5 * math.sin(3 * angle)
    return held(place_m, pitch_deg, angle + math.pi + 0.3 * math.sin(7 * angle))


def circuit(count=30, pitch_deg=28.0):
    return [walk(n / count, pitch_deg) for n in range(count)]


def corners_px(tag, pose, camera=CAMERA):
    """None unless the tag is all in the picture, and faces it well enough to be read."""
    in_camera = pose.inverse() @ tag.world_from_tag
    place_m = np.array(in_camera.position_m)
    facing = -place_m @ rotations.rotate(in_camera.rotation, (0, 0, 1)) / np.linalg.norm(place_m)
    if facing < 0.3 or place_m[2] < 0.4 * np.linalg.norm(place_m):
        return None
    pixels = camera.project(pose.inverse().apply_all(tag.corners_m()))
    return pixels if ((pixels > 0) & (pixels < (camera.width, camera.height))).all() else None


def photograph(tags, poses, seed=0, noise_px=0.2, camera=CAMERA):
    rng, shots = np.random.default_rng(seed), []
    for number, pose in enumerate(poses):
        seen = [(tag.id, corners_px(tag, pose, camera)) for tag in tags]
        seen = [(tag_id, pixels) for tag_id, pixels in seen if pixels is not None]
        pixels = np.array([pixels for _, pixels in seen]).reshape(-1, 4, 2)
        ids = tuple(tag_id for tag_id, _ in seen)
        shots.append(Shot(f"{number}.jpg", ids, pixels + rng.normal(0, noise_px, pixels.shape)))
    return shots


def moved(tag, by_m, **changes):
    return replace(tag, world_from_tag=Pose(by_m) @ tag.world_from_tag, **changes)


def survey(shots, hints=None, camera=CAMERA):
    return solve(Footage(camera, "tag36h11", shots), dict.fromkeys(range(1000), SIZE_M), hints)


def centres_m(tags, ids):
    return np.array([tags[tag_id].world_from_tag.position_m for tag_id in ids])


def errors_m(group, tags):
    """After a rigid alignment."""
    return aligned(centres_m(group.markers.tags, group.ids), centres_m(tags, group.ids))[1]


def raw_errors_m(group, tags):
    ours_m, true_m = centres_m(group.markers.tags, group.ids), centres_m(tags, group.ids)
    return np.linalg.norm(ours_m - true_m, axis=1)
