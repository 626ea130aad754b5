"""Runs the flight tasks for a few seconds, without letting them engage, and checks everything."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.camera import Camera
from cyberpilot.runtime import health, scheduling
from cyberpilot.runtime.aircraft import Installation
from cyberpilot.runtime.checks import CHECKS, Host
from cyberpilot.runtime.core import Core
from cyberpilot.runtime.devices import Slot
from cyberpilot.runtime.instance import AIRCRAFT, only_instance
from cyberpilot.runtime.senses import Sense, check_name
from cyberpilot.runtime.teamwork import Network
from cyberpilot.runtime.threads import Threads
from cyberpilot.runtime.warm_up import SPARE_MAP, warm_up

_LISTEN_S = 4.0  # the gyro is calibrated in under three
_STEPS = 40
_READ_ONLY_TO_THE_SERVICE = ("/etc", "/usr", "/boot")


def examine(
    installation: Installation, report: Callable[[float], None], instance: str = AIRCRAFT
) -> dict[str, str | None]:
    """Each check's name, with what is wrong or None. One failure does not hide the others."""
    aircraft, unread = installation.aircraft, {}
    size = (aircraft.devices.camera.width, aircraft.devices.camera.height)
    camera, markers = Camera(*size, size[0], size[0], size[0] / 2, size[1] / 2), SPARE_MAP
    try:
        camera = installation.camera()
    except InputError as error:
        unread["camera calibration"] = str(error)
    try:
        markers = installation.markers()
    except InputError as error:
        unread["tags in view"] = str(error)
    settings, mission_problem = aircraft.pilot_settings(), None
    try:
        settings, _ = installation.programme()
    except InputError as error:
        mission_problem = str(error)
    header = Header(settings, camera, markers)

    with only_instance(instance):
        warm_up(header)
        host = _host(installation.log_folder)
        devices = installation.devices()
        devices.open()
        core = Core(header, devices)  # never ready, as its own checks are never run
        threads = Threads(core, time.monotonic, lambda _: [], bool(devices.sensors))
        try:
            for step in range(1, _STEPS + 1):
                if len(devices.problems()) < 3 + len(devices.sensors):
                    time.sleep(_LISTEN_S / _STEPS)
                report(step / _STEPS)
            facts = core.facts(time.monotonic(), host)
        finally:
            threads.stop()
            core.close()
        problems = {check.name: unread.get(check.name) or check.problem(facts) for check in CHECKS}
        with suppress(InputError):  # a bad arena file, which is the mission's problem
            problems |= {check_name(sense.name): _try(sense) for sense in installation.senses()}
        if settings.fleet.name:
            with closing(Network(settings.fleet)) as network:
                problems["fleet"] = network.problem
    return problems | {"mission files": mission_problem}


def _try(sense: Sense) -> str | None:
    assert sense.opener is not None
    with closing(Slot(sense.opener)) as slot:
        picture = slot.use(0.0, lambda source: source.capture(_LISTEN_S))
    return slot.problem or (None if picture else "it gives no pictures; check its cable")


def _host(log_folder: Path) -> Host:
    existing = health.nearest_existing(log_folder)
    unwritable = f"you or the service cannot write in {existing}; set log.folder elsewhere"
    sealed = any(log_folder.resolve().is_relative_to(top) for top in _READ_ONLY_TO_THE_SERVICE)
    with ThreadPoolExecutor(1) as elsewhere:
        highest = max(scheduling.PRIORITIES.values())
        refused = elsewhere.submit(scheduling.raise_priority, highest).result()
    return Host(
        refused or scheduling.memory_problem(),
        health.throttled(),
        health.free_mb(log_folder),
        None if os.access(existing, os.W_OK) and not sealed else unwritable,
    )
