"""The operator's orders, answers and clicks, as the page posts them."""

import time
from typing import Annotated, Any, Literal, Self, TypeVar

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cyberpilot.errors import InputError
from cyberpilot.messages import Answer, Operate, PickColour
from cyberpilot.station.vehicle import Vehicle, stops

_LATE_S = 3.0

_Metres = Annotated[float, Field(ge=-1e5, le=1e5, allow_inf_nan=False)]


class _Posted(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    vehicle: Annotated[int, Field(ge=0)] = 0


class _Order(_Posted):
    do: Literal["start", "hold", "abort", "take_off", "go_to", "return", "land"]
    position_m: tuple[_Metres, _Metres, _Metres] | None = None
    seen_s: Annotated[float, Field(allow_inf_nan=False)] | None = None  # of the page's last news

    @model_validator(mode="after")
    def _only_go_to_has_a_place(self) -> Self:
        if (self.do == "go_to") != (self.position_m is not None):
            raise ValueError("go_to needs position_m, and no other order takes it")
        return self


class _Answer(_Posted):
    id: Annotated[int, Field(ge=1, lt=2**63)]
    text: Annotated[str, Field(max_length=1000)]


class _Click(_Posted):
    camera: Annotated[str, Field(max_length=100)]
    right_share: Annotated[float, Field(ge=0, le=1)]
    down_share: Annotated[float, Field(ge=0, le=1)]


_Kind = TypeVar("_Kind", bound=_Posted)


class Orders:
    """202 means passed on. If the pilot refuses, it says so in an event."""

    def __init__(self, vehicles: list[Vehicle]) -> None:
        self._vehicles = vehicles

    async def order(self, request: web.Request) -> web.Response:
        posted = await _read(request, _Order)
        order = Operate(0.0, posted.do, posted.position_m)
        vehicle = await self._ready(posted.vehicle)  # first, as its wait counts towards lateness
        late = posted.seen_s is not None and abs(time.monotonic() - posted.seen_s) > _LATE_S
        if late and not stops(order):
            raise web.HTTPConflict(text="the order was held up, or the page is behind: try again")
        return _pass_on(vehicle, order)

    async def answer(self, request: web.Request) -> web.Response:
        posted = await _read(request, _Answer)
        return _pass_on(await self._ready(posted.vehicle), Answer(0.0, posted.id, posted.text))

    async def colour(self, request: web.Request) -> web.Response:
        posted = await _read(request, _Click)
        click = PickColour(0.0, posted.camera, posted.right_share, posted.down_share)
        return _pass_on(await self._ready(posted.vehicle), click)

    async def _ready(self, number: int) -> Vehicle:
        """A page that has lost its live line can still order a landing."""
        if number >= len(self._vehicles):
            raise web.HTTPNotFound(text="there is no such vehicle")
        await self._vehicles[number].take_charge()
        return self._vehicles[number]


def _pass_on(vehicle: Vehicle, message: Operate | Answer | PickColour) -> web.Response:
    try:
        vehicle.send(message)
    except InputError as error:
        raise web.HTTPConflict(text=str(error)) from None
    return web.Response(status=202)


async def _read(request: web.Request, kind: type[_Kind]) -> _Kind:
    try:
        return kind.model_validate_json(await request.read())
    except ValidationError as error:
        first: Any = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the body"
        raise web.HTTPBadRequest(text=f"{place:.60}: {first['msg']}") from None
