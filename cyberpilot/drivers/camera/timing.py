"""The times and time limits that both kinds of camera share."""

FIRST_FRAME_S = 4.0  # a USB camera can take seconds to start
SILENT_S = 2.0  # libcamera itself gives up after 1 s
CLOSE_S = 1.0  # a hung driver is abandoned after this long

_OLDEST_S = 1.0


def is_sane(stamp_s: float, arrived_s: float) -> bool:
    """False for a driver's stamp that cannot be on our clock."""
    return 0 <= arrived_s - stamp_s < _OLDEST_S


def mid_exposure_s(readout_start_s: float, exposure_s: float, readout_s: float) -> float:
    """Of the middle row. Readout starts when the top row's exposure ends."""
    return readout_start_s + (readout_s - exposure_s) / 2
