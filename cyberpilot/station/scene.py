"""What the page is told once about a flight: its name, its map and its limits."""

from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.rotations import rotate


def scene(header: Header) -> dict[str, object]:
    fence = header.settings.fence
    return {
        "title": header.title,
        "simulated": header.simulated,
        "keep_out_m": header.settings.fleet.keep_out_m,
        "fence": {
            "polygon_m": fence.polygon_m,
            "floor_m": fence.floor_m,
            "ceiling_m": fence.ceiling_m,
        },
        "tags": [
            {
                "id": tag.id,
                "corners_m": tag.corners_m().round(3).tolist(),
                "normal": rotate(tag.world_from_tag.rotation, (0.0, 0.0, 1.0)),
            }
            for tag in header.markers.tags.values()
        ],
    }
