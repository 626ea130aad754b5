import io

import numpy as np
import PIL.Image
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyberpilot.errors import InputError
from cyberpilot.formats.image import read_image

PIXELS = np.random.default_rng(0).integers(0, 256, (96, 128), np.uint8)


def encoded(pixels, kind, **options):
    PIL.Image.fromarray(pixels).save(data := io.BytesIO(), kind, **options)
    return data.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("images") / "photo"

    def read_data(data):
        path.write_bytes(data)
        return read_image(path)

    return read_data


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "PPM"])
def test_lossless_files_read_exactly_in_grey_or_colour(read, kind):
    assert np.array_equal(read(encoded(PIXELS, kind)), PIXELS)
    assert np.array_equal(read(encoded(np.dstack([PIXELS] * 3), kind)), PIXELS)


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_pixels_keep_their_top_eight_bits(read, bits):
    assert np.array_equal(read(encoded(PIXELS.astype(np.uint16) << (bits - 8), "PNG")), PIXELS)


def test_transparency_is_white_paper(read):
    black_ink = np.dstack([np.zeros_like(PIXELS)] * 3 + [PIXELS])
    assert np.array_equal(read(encoded(black_ink, "PNG")), 255 - PIXELS)


def test_exif_orientation_leaves_the_sensors_rows_as_they_are(read):
    exif = PIL.Image.Exif()
    exif[0x0112] = 6
    assert np.array_equal(read(encoded(PIXELS, "JPEG", exif=exif)), read(encoded(PIXELS, "JPEG")))


@given(st.sampled_from(["JPEG", "PNG", "BMP", "WEBP", "PPM"]), st.floats(0, 0.99))
def test_a_file_cut_short_is_refused(read, kind, share):
    data = encoded(PIXELS, kind)
    with pytest.raises(InputError, match="photo"):
        read(data[: int(share * len(data))])


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_a_file_that_lost_its_middle_is_refused_quietly(read, kind, capfd):
    data = encoded(PIXELS, kind)
    with pytest.raises(InputError, match="corrupt"):
        read(data[:2000] + data[4000:])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("padding", [b"\x01\x02" * 6, bytes(500)])
def test_a_webcams_padding_is_no_damage(read, padding):
    data = encoded(PIXELS, "JPEG")
    assert np.array_equal(read(data[:-2] + padding + data[-2:]), read(data))


@pytest.mark.parametrize("side", [9000, 100_000])
def test_a_huge_picture_is_refused_from_its_header(read, side):
    with pytest.raises(InputError, match="megapixels"):
        read(f"P5 {side} {side} 255 ".encode() + bytes(100))
