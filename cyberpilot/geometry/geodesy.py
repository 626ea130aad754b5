"""Between latitude, longitude and height on WGS 84, and a map that points east, north and up."""

import pymap3d

from cyberpilot.geometry.rotations import Vec3

Geodetic = tuple[float, float, float]  # degrees north, degrees east, metres up


def to_map(place: Geodetic, origin: Geodetic) -> Vec3:
    east, north, up = pymap3d.geodetic2enu(*place, *origin)
    return (float(east), float(north), float(up))


def to_geodetic(point_m: Vec3, origin: Geodetic) -> Geodetic:
    latitude, longitude, height = pymap3d.enu2geodetic(*point_m, *origin)
    return (float(latitude), float(longitude), float(height))
