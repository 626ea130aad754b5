import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.config.devices import ImuDevice, RangefinderDevice
from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.opening import open_imu, open_rangefinder
from cyberpilot.errors import InputError
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.i2c import Wires
from tests.drivers.standins.imus import Lsm6ds33
from tests.drivers.standins.rangefinders import LidarLite, TfMini, tfmini_frame
from tests.drivers.standins.terminal import Terminal


def climbing(t_s):
    return 1 + 5 * (t_s - 1000)


def poll(rangefinder, clock, seconds, rate_hz=200):
    samples = []
    for _ in range(round(seconds * rate_hz)):
        clock.sleep(1 / rate_hz)
        samples += rangefinder.read()
        assert not samples or samples[-1].t_s <= clock.now_s
    return samples


def open_tfmini(chip):
    chip.clock.on_sleep = chip.run
    settings = RangefinderDevice(chip="tfmini-s", port=chip.terminal.path)
    return open_rangefinder(settings, clock=chip.clock)


def open_lidar(wires):
    settings = RangefinderDevice(chip="lidar-lite-v3")
    return open_rangefinder(settings, clock=wires.clock, make_bus=wires.bus)


def ranges_from(pieces):
    """What the driver makes of these bytes, which arrive one piece to a poll."""
    with Terminal() as terminal:
        chip = TfMini(FakeClock(), terminal, climbing)
        rangefinder, chip.powered, samples = open_tfmini(chip), False, []
        for piece in pieces:
            terminal.send(piece)
            samples += poll(rangefinder, chip.clock, 0.001, 1000)
        rangefinder.close()
    return [sample.range_m for sample in samples]


def test_no_rangefinder_is_the_default():
    assert open_rangefinder(RangefinderDevice()) is None


@pytest.mark.parametrize("rate_hz", [200, 44])
def test_tfmini_gives_every_reading_within_a_frame_of_its_time(clock, terminal, rate_hz):
    samples = poll(open_tfmini(TfMini(clock, terminal, climbing)), clock, 2, rate_hz)
    assert len(samples) == 200
    assert np.diff([sample.t_s for sample in samples]).min() > 0
    assert all(s.range_m == pytest.approx(climbing(s.t_s), abs=0.05) for s in samples)


def test_tfmini_reads_a_frame_worked_by_hand():
    # 0x012C cm, strength 0x03E8, 37 °C; the first eight bytes sum to 0x01FB.
    assert ranges_from([bytes.fromhex("5959 2c01 e803 2809 fb")]) == [3.0]


def test_tfmini_error_codes_and_damaged_frames_are_not_ranges():
    bad = [(-1, 20), (-2, -1), (-4, 900), (0, 900), (9, 900), (150, 99), (150, -1), (1300, 900)]
    damaged = bytearray(tfmini_frame(150))
    damaged[2] ^= 0x40
    pieces = [tfmini_frame(*fields) for fields in bad] + [bytes(damaged), tfmini_frame(89)]
    assert ranges_from(pieces) == [0.89]


@given(
    st.lists(st.tuples(st.integers(10, 1200), st.sampled_from([b"", b"\0\xff", b"Y", b"YY\x07"]))),
    st.integers(1, 40),
)
def test_tfmini_finds_its_frames_among_noise_however_they_are_split(frames, size):
    data = b"".join(noise + tfmini_frame(cm) for cm, noise in frames)
    starts = [at for at in range(len(data) - 8) if data[at : at + 2] == b"YY"]
    sound = sum(sum(data[at : at + 8]) % 256 == data[at + 8] for at in starts)
    ranges = ranges_from([data[at : at + size] for at in range(0, len(data), size)])
    if sound == len(frames):  # else noise has met the one-byte checksum by chance
        assert ranges == [cm / 100 for cm, _ in frames]


def test_tfmini_out_of_range_is_healthy_but_silence_is_not(clock, terminal):
    rangefinder = open_tfmini(chip := TfMini(clock, terminal, lambda _: None))
    assert poll(rangefinder, clock, 2) == []
    chip.powered = False
    with pytest.raises(DeviceError, match="stopped sending"):
        poll(rangefinder, clock, 0.6)


def test_tfmini_drops_a_backlog_of_unknown_age(clock, terminal):
    rangefinder = open_tfmini(TfMini(clock, terminal, climbing))
    clock.sleep(1.5)
    assert rangefinder.read() == []
    assert len(poll(rangefinder, clock, 0.1)) == 10


def test_a_silent_port_is_refused_and_left_free(clock, terminal):
    chip = TfMini(clock, terminal, climbing)
    chip.powered = False
    with pytest.raises(InputError, match=r"no TFmini-S.*rangefinder.port") as refusal:
        open_tfmini(chip)
    chip.powered = True
    assert poll(open_tfmini(chip), clock, 0.1), refusal


@pytest.mark.parametrize(("rate_hz", "count"), [(200, 100), (44, 88)])
def test_lidar_lite_measures_between_polls_beside_an_imu(clock, rate_hz, count):
    wires = Wires(clock, LidarLite(clock, climbing), Lsm6ds33(clock))
    imu = open_imu(ImuDevice(), clock=clock, make_bus=wires.bus)
    samples = poll(open_lidar(wires), clock, 2, rate_hz)
    assert len(samples) == pytest.approx(count, abs=1)
    assert all(s.range_m == pytest.approx(climbing(s.t_s), abs=0.007) for s in samples)
    assert len(imu.read()) > 400


def test_lidar_lite_gives_nothing_without_a_return_and_outlives_a_brown_out(clock):
    chip = LidarLite(clock, lambda _: None, measuring_s=0.018)
    rangefinder = open_lidar(Wires(clock, chip))
    assert poll(rangefinder, clock, 1) == []
    chip.range_m = lambda _: 2.6
    chip.brown_out()
    assert {sample.range_m for sample in poll(rangefinder, clock, 0.2)} == {2.6}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda wires: wires.chips.clear(), "does not answer"),
        (lambda wires: setattr(wires.chips[0], "measuring_s", 99), "never finishes"),
    ],
)
def test_a_lidar_lite_that_fails_is_a_device_error(clock, fault, words):
    rangefinder = open_lidar(wires := Wires(clock, LidarLite(clock, climbing)))
    fault(wires)
    with pytest.raises(DeviceError, match=words):
        poll(rangefinder, clock, 0.6)


def test_a_missing_or_wrong_lidar_lite_is_refused(clock):
    with pytest.raises(InputError, match=r"0x62 does not answer.*SDA"):
        open_lidar(wires := Wires(clock))
    wires.chips, wires.stuck_at = [LidarLite(clock, climbing)], 0xFF
    with pytest.raises(InputError, match="Is it a v3"):
        open_lidar(wires)
    assert wires.open_buses == 0
