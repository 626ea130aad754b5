"""What a marker map may hold, in any format."""

from typing import Annotated

from pydantic import Field

from cyberpilot.config.section import Number

MOST_TAGS = 10_000
TAG_SIZE_RANGE_M = (0.001, 10.0)  # the upper end catches a size typed in millimetres
QUATERNION_SLACK = 0.02  # lets one typed to two decimals through

Size = Annotated[Number, Field(ge=TAG_SIZE_RANGE_M[0], le=TAG_SIZE_RANGE_M[1])]
Coordinate = Annotated[Number, Field(ge=-1e5, le=1e5)]
