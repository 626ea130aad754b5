"""The names of the tag families, and how many ids each has."""

from cyberpilot.errors import InputError, suggest

APRILTAG_IDS = {
    "tag36h11": 587,
    "tag25h9": 35,
    "tag16h5": 30,
    "tagCircle21h7": 38,
    "tagCircle49h12": 65535,
    "tagCustom48h12": 42211,
    "tagStandard41h12": 2115,
    "tagStandard52h13": 48714,
}
ARUCO_IDS = {
    **{f"DICT_{n}X{n}_{ids}": ids for n in (4, 5, 6, 7) for ids in (50, 100, 250, 1000)},
    "DICT_ARUCO_ORIGINAL": 1024,
    "DICT_ARUCO_MIP_36h12": 250,
}
ID_COUNTS = APRILTAG_IDS | ARUCO_IDS

_BY_LOWER_NAME = {
    **{name.lower(): name for name in ID_COUNTS},
    **{name.lower().removeprefix("tag").removeprefix("dict_"): name for name in ID_COUNTS},
    # OpenCV's names for the same codes under the same ids.
    **{f"dict_apriltag_{code}": f"tag{code}" for code in ("36h11", "25h9", "16h5")},
}


def canonical_family(name: str) -> str:
    """The family's own spelling of `name`, which may be in any case and lack its prefix."""
    if family := _BY_LOWER_NAME.get(name.strip().lower()):
        return family
    raise InputError(f"unknown tag family {name!r:.60}. {suggest(name[:60], ID_COUNTS)}")


def check_id(family: str, tag_id: int) -> None:
    if not 0 <= tag_id < ID_COUNTS[family]:
        raise InputError(
            f"{family} has no id {tag_id}. Use an id from 0 to {ID_COUNTS[family] - 1}."
        )
