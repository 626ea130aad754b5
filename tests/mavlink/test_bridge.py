import math
import random
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common as mav
from scipy.spatial.transform import Rotation

from cyberpilot.config.settings import Settings
from cyberpilot.feed.hub import Hub
from cyberpilot.flightlog.records import Header
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.marker_map import MappedTag, MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.mavlink import frames
from cyberpilot.mavlink.bridge import Bridge
from cyberpilot.mavlink.links import ground_link, vision_link
from cyberpilot.messages import (
    Action,
    Event,
    MissionStatus,
    MixerFault,
    MixerState,
    MixerStatus,
    Operate,
    Phase,
    PilotState,
    Severity,
    Stage,
)
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.gnss import PLACE, metres_per_degree
from tests.drivers.standins.terminal import Terminal

STEP_S = 0.045
ANGLES = (math.radians(10), math.radians(20), math.radians(250))  # as a pilot would say them


def our_attitude(bank, nose_up, bearing):
    """Built from where the nose and the left arm point in a map of east, north and up."""
    level = np.array((math.sin(bearing), math.cos(bearing), 0))
    nose = level * math.cos(nose_up) + (0, 0, math.sin(nose_up))
    level_left = np.cross((0, 0, 1), level)
    left = level_left * math.cos(bank) + np.cross(nose, level_left) * math.sin(bank)
    x, y, z, w = Rotation.from_matrix(np.column_stack((nose, left, np.cross(nose, left)))).as_quat()
    return (float(w), float(x), float(y), float(z))


def rotation(wxyz):
    return Rotation.from_quat(np.roll(wxyz, -1))


def error_rad(wxyz, bank, nose_up, bearing):
    return (rotation(wxyz).inv() * Rotation.from_euler("ZYX", (bearing, nose_up, bank))).magnitude()


def connect(bridge, serve):
    """The bridge waits for the pilot's welcome, so the two must run side by side."""
    (thread := threading.Thread(target=bridge.step)).start()
    while thread.is_alive():
        serve()
        thread.join(0.005)


class Flight:
    """A pilot that flies 2 m/s east, 1 m/s south and 0.5 m/s up."""

    def __init__(self, address, closing, ground=None, vision=None, origin=PLACE):
        markers = MarkerMap("tag36h11", {7: MappedTag(7, 0.1, Pose())})
        settings = Settings(localisation={"origin": origin})
        self.header = Header(settings, Camera(64, 64, 50, 50, 32, 32), markers)
        self.clock, self.remarks, self.address, self._closing = FakeClock(), [], address, closing
        ground = ground and closing(ground_link(ground, 1))
        vision = vision and closing(vision_link(vision, 921_600, 1))
        self.bridge = closing(Bridge(address, ground, vision, self.remarks.append, self.clock))
        self.state = PilotState(
            *(self.clock.now_s, Phase.TRAVELLING, Action.CARRY_ON, True, (30.0, 40.0, 5.0)),
            *((2.0, -1.0, 0.5), our_attitude(*ANGLES), None, None, (1.0, 2.0, 1.0), 1500.0, 0),
            battery_v=11.84,
        )
        self.start()

    def start(self):
        self.hub = self._closing(Hub(self.address, self.header))
        connect(self.bridge, self.hub.poll)

    def step(self, *news, fix_age_s=0.1, late_s=0.0, **changes):
        changes["fix_age_s"] = fix_age_s
        state, t_s = self.state, self.clock.now_s + STEP_S
        moved_m = np.add(state.position_m, np.multiply(state.velocity_m_s, STEP_S))
        self.state = replace(state, **{"t_s": t_s, "position_m": (*moved_m.tolist(),), **changes})
        sticks_us = (1510, 1490, 1450, 1500, 1000, 2000)
        mixer = MixerStatus(t_s, MixerState.ENGAGED, MixerFault(0), True, sticks_us, (1620,) * 4)
        for message in (*news, mixer, self.state):
            self.hub.publish(message)
        self.clock.now_s = t_s + late_s
        self.bridge.step()


@pytest.fixture
def flight(address, closing, qgc, pixhawk):
    return Flight(address, closing, qgc.address, pixhawk.address)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(0, 6.28))
def test_any_attitude_becomes_bank_elevation_and_compass_bearing(bank, nose_up, bearing):
    converted = frames.ned_from_frd(our_attitude(bank, nose_up, bearing))
    assert error_rad(converted, bank, nose_up, bearing) < 1e-7


def test_the_station_reads_position_attitude_and_health(flight, qgc):
    flight.step(position_m=(30.0, 40.0, 5.0))
    heard = {kind: messages[-1] for kind, messages in qgc.heard().items()}
    attitude, local, hud = heard["ATTITUDE"], heard["LOCAL_POSITION_NED"], heard["VFR_HUD"]
    assert np.degrees((attitude.roll, attitude.pitch, attitude.yaw)) == pytest.approx(
        (10, 20, -110)
    )
    assert (local.x, local.y, local.z, local.vx, local.vy, local.vz) == (40, 30, -5, -1, 2, -0.5)
    assert (hud.heading, hud.throttle, hud.climb) == (250, 62, 0.5)
    assert (hud.groundspeed, hud.alt) == pytest.approx((5**0.5, 45), abs=0.001)
    for kind, names, place_m in (
        ("GLOBAL_POSITION_INT", ("lat", "lon", "alt"), (40, 30, 5)),
        ("HOME_POSITION", ("latitude", "longitude", "altitude"), (2, 1, 1)),
    ):
        place = np.divide([getattr(heard[kind], name) for name in names], (1e7, 1e7, 1e3))
        assert (place - PLACE) * (*metres_per_degree(), 1) == pytest.approx(place_m, abs=0.01)
    world = heard["GLOBAL_POSITION_INT"]
    assert (world.relative_alt, world.vx, world.vy, world.vz) == (4000, -100, 200, -50)
    assert world.hdg == 25000
    assert heard["SYS_STATUS"].voltage_battery == heard["BATTERY_STATUS"].voltages[0] == 11840
    sticks = heard["RC_CHANNELS"]
    assert (sticks.chancount, sticks.chan3_raw, sticks.chan7_raw) == (6, 1450, 65535)
    assert heard["HEARTBEAT"].base_mode & mav.MAV_MODE_FLAG_AUTO_ENABLED


def test_no_place_is_made_up_without_an_origin_or_before_a_fix(address, closing, qgc):
    flight = Flight(address, closing, qgc.address, origin=None)
    flight.step(localised=False)
    assert qgc.heard().keys() & {"ATTITUDE", "LOCAL_POSITION_NED"} == {"ATTITUDE"}
    flight.step(localised=True, late_s=1)
    kinds = qgc.heard().keys()
    assert "LOCAL_POSITION_NED" in kinds and not kinds & {"GLOBAL_POSITION_INT", "HOME_POSITION"}


def test_events_and_transitions_are_told_whole(flight, qgc):
    flight.step(
        Event(0, Severity.ERROR, "x" * 99 + "°"),
        MissionStatus(0, "square", Stage.ABORTED, "go to", "timed out"),
    )
    assert [(m.severity, m.text, m.id, m.chunk_seq) for m in qgc.heard()["STATUSTEXT"]] == [
        (3, "x" * 50, 1, 0),
        (3, "x" * 49 + "?", 1, 1),
        (3, "", 1, 2),
        (4, "Mission aborted: go to: timed out", 0, 0),
    ]


def test_what_qgroundcontrol_asks_as_it_connects_is_answered(flight, qgc):
    flight.step()
    qgc.heard()
    qgc.send.command_long_send(1, 1, mav.MAV_CMD_REQUEST_MESSAGE, 0, 148, *(0,) * 6)
    qgc.send.param_request_list_send(1, 0)
    qgc.send.param_request_read_send(1, 1, b"", 1)
    qgc.send.mission_request_list_send(1, 1, mav.MAV_MISSION_TYPE_FENCE)
    qgc.send.param_request_list_send(2, 0)  # another vehicle's
    flight.step()
    heard = qgc.heard()
    (ack,), (count,) = heard["COMMAND_ACK"], heard["MISSION_COUNT"]
    assert (ack.command, ack.result, ack.target_system) == (512, mav.MAV_RESULT_ACCEPTED, 255)
    assert heard["AUTOPILOT_VERSION"][0].capabilities & mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    listed = [(m.param_index, m.param_count) for m in heard["PARAM_VALUE"]]
    assert listed == [(0, 3), (1, 3), (2, 3), (1, 3)]
    assert (count.count, count.mission_type) == (0, mav.MAV_MISSION_TYPE_FENCE)


def test_orders_are_refused_and_never_reach_the_pilot(flight, qgc):
    flight.step()
    qgc.heard()
    qgc.send.command_long_send(1, 1, mav.MAV_CMD_NAV_LAND, *(0,) * 8)
    qgc.send.mission_count_send(1, 1, 4)
    qgc.send.param_set_send(1, 1, b"MAX_SPEED_M_S", 9, mav.MAV_PARAM_TYPE_REAL32)
    flight.step()
    heard = qgc.heard()
    assert heard["COMMAND_ACK"][0].result == mav.MAV_RESULT_UNSUPPORTED
    assert heard["MISSION_ACK"][0].type == mav.MAV_MISSION_UNSUPPORTED
    assert [m.param_value for m in heard["PARAM_VALUE"]] == [Settings().control.max_speed_m_s]
    assert flight.hub.poll() == []


def test_noise_and_too_many_requests_do_not_stop_the_telemetry(flight, qgc):
    flight.step()
    qgc.heard()
    rng, answers = random.Random(0), 0
    for _ in range(10):
        for _ in range(15):
            qgc.send.mission_request_list_send(1, 1)
        flight.step()
        answers += len(qgc.heard().get("MISSION_COUNT", ()))
    assert answers == 50
    for _ in range(20):
        qgc.write(rng.randbytes(1000))
        flight.step()
    assert len(qgc.heard()["ATTITUDE"]) == 10


def test_the_pixhawk_reads_the_pose_with_velocity_and_rates_in_its_body_axes(flight, pixhawk):
    flight.step()
    bank, nose_up, bearing = ANGLES[0] + 0.5 * STEP_S, *ANGLES[1:]
    flight.step(world_from_body=our_attitude(bank, nose_up, bearing), late_s=0.03)
    pose, (east_m, north_m, up_m) = pixhawk.heard()["ODOMETRY"][-1], flight.state.position_m
    assert (pose.frame_id, pose.child_frame_id, pose.get_srcComponent()) == (20, 12, 197)
    assert pose.time_usec == round(flight.state.t_s * 1e6)
    assert (pose.x, pose.y, pose.z) == pytest.approx((north_m, east_m, -up_m))
    assert error_rad(pose.q, bank, nose_up, bearing) < 1e-6
    assert rotation(pose.q).apply((pose.vx, pose.vy, pose.vz)) == pytest.approx((-1, 2, -0.5), 1e-5)
    assert (pose.rollspeed, pose.pitchspeed, pose.yawspeed) == pytest.approx((0.5, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    "trouble",
    [
        {"localised": False},
        {"fix_age_s": 0.6},
        {"late_s": 0.3},
        {"position_m": (30.0, 40.0, 5.0)},
        {"position_m": (1e40, 0.0, 0.0)},
    ],
    ids=["not localised", "unaided", "late", "no IMU", "diverged"],
)
def test_a_stale_pose_is_not_sent_and_the_next_good_one_is_a_reset(flight, pixhawk, trouble):
    flight.step()
    before = pixhawk.heard()["ODOMETRY"][-1].reset_counter
    for _ in range(12):
        flight.step(**trouble)
    pixhawk.heard()
    flight.step(**trouble)
    assert "ODOMETRY" not in pixhawk.heard()
    flight.step(localised=True, position_m=(1.0, 1.0, 1.0))
    assert pixhawk.heard()["ODOMETRY"][-1].reset_counter != before


def test_only_a_jump_moves_the_reset_counter(flight, pixhawk):
    turned = our_attitude(*ANGLES[:2], 1.0)
    for changes in ({}, {}, {}, {"position_m": (30.0, 40.0, 5.0)}, {}, {"world_from_body": turned}):
        flight.step(**changes)
    assert np.diff([m.reset_counter for m in pixhawk.heard()["ODOMETRY"]]).tolist() == [
        0,
        0,
        1,
        0,
        1,
    ]


def test_time_is_synchronised_on_the_clock_of_the_stamps(flight, pixhawk):
    pixhawk.heard()
    pixhawk.send.timesync_send(0, 12345)
    pixhawk.send.timesync_send(99, 54321)  # an answer to someone else
    flight.step()
    heard = pixhawk.heard()
    ((reply,), (pose,)) = heard["TIMESYNC"], heard["ODOMETRY"]
    assert (reply.ts1, reply.tc1 / 1000) == (12345, pytest.approx(pose.time_usec, abs=1))


def test_vision_goes_down_a_serial_port_and_outlives_it(address, closing, qgc):
    with Terminal() as terminal:
        flight = Flight(address, closing, qgc.address, terminal.path)
        flight.step()
        kinds = [m.get_type() for m in mav.MAVLink(None).parse_buffer(terminal.receive())]
    assert kinds == ["HEARTBEAT", "ODOMETRY"]
    qgc.heard()
    flight.step()
    flight.step()
    assert "port is gone" in flight.remarks[-1] and "ATTITUDE" in qgc.heard()


def test_it_is_silent_without_a_pilot_and_finds_the_next(flight, qgc):
    flight.hub.close()
    for _ in range(3):
        flight.bridge.step()
        flight.clock.sleep(2)
    assert qgc.heard() == {}
    flight.start()
    flight.step()
    assert "HEARTBEAT" in qgc.heard()


def test_a_simulated_flight_is_reported_where_it_truly_is(closing, qgc, pixhawk):
    with Lockstep(load_scenario("room"), 3, attended=True) as flight:
        links = ground_link(qgc.address, 1), vision_link(pixhawk.address, 0, 1)
        bridge = closing(
            Bridge(flight.address, *map(closing, links), lambda _: None, clock := FakeClock())
        )
        connect(bridge, lambda: flight.host.step([]))
        vehicle = flight.world.vehicle
        flight.world.timeline.at(5.0, lambda t_s: flight.host.director.take(Operate(t_s, "start")))
        while vehicle.pose.position_m[2] < 0.9 and vehicle.t_s < 15:
            flight.run_on()
            clock.sleep(0.1)
            qgc.heard(), pixhawk.heard()
            bridge.step()
        heard = qgc.heard() | pixhawk.heard()
        attitude, local = heard["ATTITUDE"][-1], heard["LOCAL_POSITION_NED"][-1]
        truth = vehicle.pose_at(local.time_boot_ms / 1000)
    (east_m, north_m, up_m), nose = truth.position_m, rotation(truth.rotation).apply((1, 0, 0))
    bearing = math.atan2(nose[0], nose[1])
    assert up_m > 0.8 and min(abs(math.sin(bearing)), abs(math.cos(bearing))) > 0.2
    assert attitude.yaw == pytest.approx(bearing, abs=0.03)
    for message in (local, heard["ODOMETRY"][-1]):
        assert (message.x, message.y, message.z) == pytest.approx(
            (north_m, east_m, -up_m), abs=0.05
        )
