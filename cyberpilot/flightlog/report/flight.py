"""One pass over a log, keeping only what the report shows."""

import math
from array import array
from collections import deque
from dataclasses import dataclass

import numpy as np

from cyberpilot.flightlog.foxglove import LATEST_TIME_S, CompressedImage, ImageAnnotations
from cyberpilot.flightlog.reader import LogReader, Progress
from cyberpilot.flightlog.records import Truth, Verdict
from cyberpilot.flightlog.report.frames import Album
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import (
    Detections,
    Event,
    MapLayer,
    MissionStatus,
    MixerState,
    MixerStatus,
    Photo,
    PilotState,
    Severity,
    Stage,
)

MOST_EVENTS = 500  # rows in the table; half from each end of the flight
MOST_PHOTOS = 12  # the last ones

_NOWHERE = (math.nan,) * 3
_KINDS = (
    Truth,
    PilotState,
    MixerStatus,
    Detections,
    Event,
    Verdict,
    MissionStatus,
    MapLayer,
    Photo,
)


@dataclass(frozen=True, slots=True)
class Series:
    """A row of `values` for each time, in time order. NaN marks a gap."""

    t_s: Array
    values: Array

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.values).any())

    def __sub__(self, other: "Series") -> "Series":
        """The difference at this series' times, wherever both are known."""
        if not len(other.t_s):
            return Series(self.t_s, self.values * math.nan)
        columns = [np.interp(self.t_s, other.t_s, c, math.nan, math.nan) for c in other.values.T]
        return Series(self.t_s, self.values - np.column_stack(columns))


@dataclass(frozen=True, slots=True)
class Flight:
    """Positions are in the map, in metres. Sticks are roll, pitch, throttle and yaw."""

    true: Series
    reference: Series
    estimate: Series
    setpoint: Series
    sticks_us: Series
    output_us: Series
    mixer_state: Series
    frames: int
    frames_with_tags: int
    events: list[Event]
    events_left_out: int  # from the middle of `events`
    verdict: Verdict | None
    album: Album
    obstacles: MapLayer | None  # the last
    photos: list[Photo]

    def spans_s(self, *states: MixerState) -> list[tuple[float, float]]:
        """When the mixer was in one of these states."""
        t_s = self.mixer_state.t_s
        inside = np.isin(self.mixer_state.values[:, 0], states)
        # Every mixer starts with no receiver, which is no loss.
        inside &= np.logical_or.accumulate(self.mixer_state.values[:, 0] != MixerState.NO_RECEIVER)
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).clip(max=len(t_s) - 1)
        return [(start, end) for start, end in t_s[edges].reshape(-1, 2).tolist()]


def read_flight(log: LogReader, progress: Progress | None = None) -> Flight:
    truths, states, mixers = array("d"), array("d"), array("d")
    events: list[Event] = []
    frames = frames_with_tags = events_left_out = 0
    verdict, album = None, Album()
    obstacles = None
    photos: deque[Photo] = deque(maxlen=MOST_PHOTOS)
    for logged in log.messages((*_KINDS, CompressedImage, ImageAnnotations), progress):
        match item := _as_event(logged) if isinstance(logged, MissionStatus) else logged:
            case None:
                pass
            case MapLayer():
                obstacles = item if item.name == "obstacles" else obstacles
            case Photo():
                photos.append(item)
            case Truth():
                truths.extend((item.t_s, *item.position_m, *(item.reference_m or _NOWHERE)))
            case PilotState(localised=True):
                states.extend((item.t_s, *item.position_m, *(item.setpoint_m or _NOWHERE)))
            case PilotState():  # its positions count from the start, not from the map's origin
                states.extend((item.t_s, *_NOWHERE, *_NOWHERE))
            case MixerStatus():
                mixers.extend(
                    (item.t_s, item.state, *_axes(item.sticks_us), *_axes(item.output_us))
                )
            case Detections():
                frames += 1
                frames_with_tags += bool(item.markers)
            case Event():
                events.append(item)
                if len(events) > MOST_EVENTS:
                    del events[MOST_EVENTS // 2]
                    events_left_out += 1
            case Verdict():
                verdict = item
            case _:
                album.add(item)
    true, reference = _split(truths, 3, 3)
    estimate, setpoint = _split(states, 3, 3)
    mixer_state, sticks_us, output_us = _split(mixers, 1, 4, 4)
    return Flight(
        true=true,
        reference=reference,
        estimate=estimate,
        setpoint=setpoint,
        sticks_us=sticks_us,
        output_us=output_us,
        mixer_state=mixer_state,
        frames=frames,
        frames_with_tags=frames_with_tags,
        events=events,
        events_left_out=events_left_out,
        verdict=verdict,
        album=album,
        obstacles=obstacles,
        photos=list(photos),
    )


def _as_event(status: MissionStatus) -> Event | None:
    if status.stage in (Stage.IDLE, Stage.WAITING):
        return None
    parts = (f"Mission {status.name} {status.stage}", status.state, status.detail)
    severity = Severity.WARNING if status.stage is Stage.ABORTED else Severity.INFO
    return Event(status.t_s, severity, ": ".join(filter(None, parts)))


def _axes(pulses_us: tuple[int, ...]) -> list[float]:
    """With no receiver there are no pulses, which the mixer reports as zeros."""
    return [pulse_us or math.nan for pulse_us in (*pulses_us, 0, 0, 0, 0)[:4]]


def _split(numbers: "array[float]", *widths: int) -> list[Series]:
    """Rows of a time and several groups of columns, as one series for each group."""
    rows = np.array(numbers).reshape(-1, 1 + sum(widths))
    rows[~(np.abs(rows) < LATEST_TIME_S)] = math.nan  # an axis cannot be scaled to wild values
    rows = rows[np.isfinite(rows[:, 0])]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    groups = np.split(rows[:, 1:], np.cumsum(widths)[:-1], axis=1)
    return [Series(rows[:, 0], group) for group in groups]
