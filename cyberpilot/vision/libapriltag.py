"""The C library in the dt-apriltags wheel, called directly.

The wheel's own Python class frees its family before the detector that uses it, builds a decode
table for every detector, and always corrects two bits, which takes gigabytes for some families.
The layouts below are those of release 3.1.7, to which the package is pinned.
"""

import ctypes as c
import functools
import sys
from pathlib import Path
from typing import Any

import dt_apriltags


class Family(c.Structure):
    _fields_ = (
        ("ncodes", c.c_uint32),
        ("codes", c.POINTER(c.c_uint64)),
        ("width_at_border", c.c_int),
        ("total_width", c.c_int),
        ("reversed_border", c.c_bool),
        ("nbits", c.c_uint32),
        ("bit_x", c.POINTER(c.c_int32)),  # negative for bits outside the border
        ("bit_y", c.POINTER(c.c_int32)),
        ("h", c.c_uint32),
        ("name", c.c_char_p),
        ("table", c.c_void_p),  # built by the first detector that is given the family
    )


class Detector(c.Structure):
    """Only the settings at the head of the structure."""

    _fields_ = (
        ("nthreads", c.c_int),
        ("quad_decimate", c.c_float),
        ("quad_sigma", c.c_float),
        ("refine_edges", c.c_int),
        ("decode_sharpening", c.c_double),
        ("debug", c.c_int),
        ("min_cluster_pixels", c.c_int),
        ("max_nmaxima", c.c_int),
        ("critical_rad", c.c_float),
        ("cos_critical_rad", c.c_float),
        ("max_line_fit_mse", c.c_float),
        ("min_white_black_diff", c.c_int),
    )


class Picture(c.Structure):
    _fields_ = (("width", c.c_int), ("height", c.c_int), ("stride", c.c_int), ("buf", c.c_void_p))


class Detection(c.Structure):
    _fields_ = (
        ("family", c.c_void_p),
        ("id", c.c_int),
        ("hamming", c.c_int),
        ("decision_margin", c.c_float),
        ("homography", c.c_void_p),
        ("centre", c.c_double * 2),
        ("corners", c.c_double * 8),
    )


class DetectionList(c.Structure):
    _fields_ = (
        ("item_bytes", c.c_size_t),
        ("size", c.c_int),
        ("room", c.c_int),
        ("items", c.POINTER(c.POINTER(Detection))),
    )


_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "apriltag_detector_create": (c.POINTER(Detector),),
    "apriltag_detector_add_family_bits": (None, c.POINTER(Detector), c.POINTER(Family), c.c_int),
    "apriltag_detector_detect": (c.POINTER(DetectionList), c.POINTER(Detector), c.POINTER(Picture)),
    "apriltag_detections_destroy": (None, c.POINTER(DetectionList)),
    "apriltag_detector_destroy": (None, c.POINTER(Detector)),
}


@functools.cache
def library() -> c.CDLL:
    """Calls into it release the GIL."""
    name = "libapriltag.dylib" if sys.platform == "darwin" else "libapriltag.so"
    loaded = c.CDLL(str(Path(dt_apriltags.__file__).with_name(name)))
    for function, (result, *arguments) in _SIGNATURES.items():
        getattr(loaded, function).restype = result
        getattr(loaded, function).argtypes = arguments
    return loaded


@functools.cache
def family_codes(name: str) -> Family:
    """A family's codes and layout, with no decode table. It lives as long as the process."""
    create = getattr(library(), f"{name}_create")
    create.restype = c.POINTER(Family)
    family: Family = create().contents
    return family
