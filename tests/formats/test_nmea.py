import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import NMEAReader

from cyberpilot.errors import InputError
from cyberpilot.formats.nmea import NmeaReader, Quality, looks_like_nmea, read_nmea_file
from tests.drivers.standins.gnss import sentence

# Whole sentences, as the data's own notes count them, and those cut or without a checksum.
# ublox-8 has one more, which shares its line with noise and which gpsd decodes too.
CAPTURES = {"neo-m8n": (293, 0), "ublox-8": (1008, 1), "mtk-3301": (56, 3), "haicom-305N": (325, 0)}


def gga(utc="120000.00", place="4807.038,N,01131.000,E", quality=1, height="545.4,M"):
    return sentence(f"GPGGA,{utc},{place},{quality},08,0.9,{height},46.9,M,,")


def parsed(*pieces):
    reader = NmeaReader()
    fixes = [fix for piece in pieces for fix in reader.feed(piece)]
    return fixes + reader.finish(), reader.counts


@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_agree_with_gpsd(shared_data, name):
    log = read_nmea_file(shared_data / "nmea" / f"{name}.nmea")
    assert (log.counts.sentences, log.counts.damaged) == CAPTURES[name]
    assert (log.counts.noise_bytes > 0) == (name == "ublox-8")
    fixes = {round(fix.utc_s, 3): fix for fix in log.fixes}
    with (shared_data / "nmea" / f"{name}.expected.csv").open() as file:
        last_rows = {row["utc_time_of_day"]: row for row in csv.DictReader(file)}
    for utc, row in last_rows.items():
        hours, minutes, seconds = map(float, utc.split(":"))
        fix = fixes[round(3600 * hours + 60 * minutes + seconds, 3)]
        expected = (float(row["lat"]), float(row["lon"]), float(row["altMSL"]))
        assert fix.place == pytest.approx(expected, abs=1e-9)
        assert fix.speed_m_s == pytest.approx(float(row["speed"]), abs=0.002)
        assert fix.course_deg == (float(row["track"]) if row["track"] else None)


@given(st.integers(0, 89), st.integers(0, 179), st.floats(0, 59.99), st.sampled_from(["NE", "SW"]))
def test_positions_agree_with_pynmeagps(north, east, minutes, signs):
    place = f"{north:02}{minutes:010.7f},{signs[0]},{east:03}{minutes:010.7f},{signs[1]}"
    data = gga(place=place, height="-12.5,M")
    _, peer = NMEAReader(io.BytesIO(data)).read()
    assert parsed(data)[0][0].place == pytest.approx((peer.lat, peer.lon, peer.alt), abs=1e-9)


@given(st.lists(st.binary(max_size=30), min_size=4, max_size=4), st.integers(1, 90))
def test_noise_and_the_size_of_the_pieces_change_nothing(noise, size):
    data = b"".join(junk + gga(f"12000{second}") for second, junk in enumerate(noise))
    fixes, counts = parsed(data)
    assert [fix.utc_s for fix in fixes] == [43200, 43201, 43202, 43203]
    assert parsed(*(data[at : at + size] for at in range(0, len(data), size))) == (fixes, counts)


@pytest.mark.parametrize(
    "damaged",
    [
        gga()[:40],
        gga().replace(b"4807", b"4907"),
        gga()[:-5] + b"\r\n",
        gga(place="4807.038,,01131.000,E"),
        gga(place="4874.038,N,01131.000,E"),
        gga(place="9107.038,N,01131.000,E"),
        gga(height="nan,M"),
        gga(height="545.4,F"),
        gga(utc="250000"),
        sentence("GPGGA,120000,4807.038,N"),
        sentence("GPGST,120000,1"),
    ],
    ids=lambda data: data.decode().strip(),
)
def test_a_damaged_sentence_is_counted_and_the_next_is_read(damaged):
    fixes, counts = parsed(damaged + gga("120001"))
    assert ([fix.utc_s for fix in fixes], counts.sentences, counts.damaged) == ([43201], 1, 1)


def test_an_accuracy_is_not_carried_over_to_another_kind_of_fix():
    accuracy = sentence("GPGST,120000,1.2,,,,0.02,0.02,0.05")
    fixes, _ = parsed(
        gga("120000", quality=4), accuracy, gga("120001", quality=4), gga("120002", quality=5)
    )
    assert [(fix.quality, fix.sigma_m and fix.sigma_m[1]) for fix in fixes] == [
        (Quality.RTK_FIXED, 0.05),
        (Quality.RTK_FIXED, 0.05),
        (Quality.RTK_FLOAT, None),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_capture_saved_by_an_editor_reads_the_same(tmp_path, encoding):
    text = "# costs $GPS\n" + gga().decode()
    (path := tmp_path / "a.nmea").write_bytes(text.encode(encoding))
    log = read_nmea_file(path)
    assert (log.counts.damaged, log.counts.noise_bytes) == (0, 0)
    assert log.fixes[0].place == pytest.approx((48 + 7.038 / 60, 11 + 31 / 60, 545.4))
    assert looks_like_nmea(text)


def test_a_file_with_no_sentence_is_refused(tmp_path):
    (path := tmp_path / "prices.txt").write_text("$USD,12*00\n")
    assert not looks_like_nmea(path.read_text())
    with pytest.raises(InputError, match=r"prices\.txt: holds no whole NMEA sentence"):
        read_nmea_file(path)
