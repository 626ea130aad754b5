"""Where the vehicle may fly."""

from cyberpilot.config.section import Number, Section


class FenceSettings(Section):
    polygon_m: tuple[tuple[Number, Number], ...] = ()
    """The corners, as x and y in the map. With none, there is no fence to the sides."""
    floor_m: Number | None = None
    """The least z, but for taking off and landing."""
    ceiling_m: Number | None = None
    """The greatest z."""
