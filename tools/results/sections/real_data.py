"""Public photos and recordings."""

from collections.abc import Iterator

from tools.results.markdown import cm, fixed, percent, table
from tools.results.section import REAL, REAL_AND_TIMED, Json, Section


def _tags(result: Json) -> Iterator[str]:
    plain = result["baseline"] * result["expected"] / 100
    yield f"""{result["found"]} of {result["expected"]} tags in {result["photos"]} photos, and
        {result["unexpected"]} false. The plain libraries find {plain:.0f}, and
        {result["baseline_unexpected"]} false."""


def _chessboard(result: Json) -> Iterator[str]:
    sets = result["sets"].items()
    yield table(
        "Set | Focal length's difference from OpenCV's, %",
        ((f"`{name}`", fixed(it["difference_percent"], 2)) for name, it in sets),
    )


def _tracking(result: Json) -> Iterator[str]:
    yield f"""{result["ours"]:.1f} % of {result["reference_detections"]} detections in
        {result["frames"]} frames, with {len(result["wrong_tags"])} wrong tags. The most frames that
        a lost tag took to come back: {result["most_frames_lost"]}. The full search keeps
        {result["baseline"]:.1f} %, at {result["baseline_cpu_ms"] / result["cpu_ms"]:.1f} times the
        CPU."""


def _euroc(result: Json) -> Iterator[str]:
    yield f"""{cm(result["ours"])} cm RMS with a NEES of {result["nees"]:.1f}, beside
        {cm(result["baseline"])} cm from the tags alone."""


def _tracks(result: Json) -> Iterator[str]:
    yield f"""Over {result["frames"]} frames, {fixed(result["ours"], 2)} px from the true epipolar
        lines in the median, beside {fixed(result["baseline"], 2)} px for OpenCV's tracker at full
        size. {percent(result["surviving_share"], 0)} of tracks survive each frame."""


def _stereo(result: Json) -> Iterator[str]:
    yield f"""Depth for {percent(result["covered_share"])} of the known pixels, within 2 % on
        {percent(result["within_2_percent_share"])} of those. OpenCV's block matcher has
        {percent(result["baseline_covered_share"])} and
        {percent(result["baseline_within_2_percent_share"])}."""


def _balloons(result: Json) -> Iterator[str]:
    def rates(it: Json) -> str:
        right = round((it["precision"] or 0) * it["found"])
        return f"{right}/{it['found']}, {right}/{it['balloons']}"

    same, other = result["same_photo"], result["other_photos"]
    yield table(
        "Colour | That photo: precision, recall | Other photos: precision, recall",
        ((hue.title(), rates(same[hue]), rates(other[hue])) for hue in same if hue != "all"),
    )


def _attitude(result: Json) -> Iterator[str]:
    rows = {f"`{it['file'].partition('.')[0]}`": it for it in result["files"]}
    rows["Geometric mean"] = result | {"vqf": result["baseline"]}
    filters = ("ours", "vqf", "ahrs")
    yield table(
        "Recording | Ours | `vqf`, causal | `ahrs` Madgwick",
        ((name, *(fixed(it[one], 2) for one in filters)) for name, it in rows.items()),
    )


SECTIONS = (
    Section(
        "real-data",
        "## Real data",
        """The photos and recordings are public ones, kept outside the project; give a bench their
        folder with `--data`. They were also used while the code was developed, so these figures are
        not held out. [Survey](#survey) and [planning](#planning) use real data too. The test suite
        requires the four NMEA captures of gpsd's tests to agree with its decoding within 10⁻⁹
        degrees.""",
    ),
    Section(
        "tags",
        "### Tags",
        "From AprilRobotics, Duckietown, PhotonVision, WPILib, OpenCV and Ubiquity Robotics.",
        ["bench tags"],
        _tags,
        REAL,
        cpu_minutes=0.5,
    ),
    Section(
        "chessboard",
        "### Chessboards",
        "OpenCV's, Stephen Dade's and StereoPi's sets.",
        ["bench chessboard"],
        _chessboard,
        REAL,
        cpu_minutes=0.5,
    ),
    Section(
        "tracking",
        "### Tag tracking",
        "Dark Pi frames by Stephen Dade, with no IMU.",
        ["bench tracking"],
        _tracking,
        REAL_AND_TIMED,
        cpu_minutes=0.2,
        quiet=True,
    ),
    Section(
        "euroc",
        "### The filter on a real IMU",
        "The IMU of EuRoC MH_05, with simulated tags 0.2 s late.",
        ["bench euroc"],
        _euroc,
        "Real data, with simulated tags",
        cpu_minutes=0.3,
    ),
    Section(
        "tracks",
        "### Feature tracks",
        "Odometry's front end, on EuRoC MH_05.",
        ["bench tracks"],
        _tracks,
        REAL,
        cpu_minutes=0.2,
    ),
    Section(
        "stereo",
        "### Stereo",
        "Middlebury's motorcycle.",
        ["bench stereo"],
        _stereo,
        REAL,
        cpu_minutes=0.1,
    ),
    Section(
        "balloon-photos",
        "### Balloon photos",
        """Matterport's photos, with precision as right over found, and recall as right over
        present. The boxes are the data set's; their colours are model-labelled. A colour is
        calibrated by one click, in one photo.

        A click does not cover the same colour name in another shade or light, so calibrate on the
        day. Small patches of sunlit leaves, moss and flowers can pass for yellow, and dark blue and
        purple for each other.""",
        ["bench balloons"],
        _balloons,
        REAL,
        cpu_minutes=0.3,
    ),
    Section(
        "attitude",
        "### Attitude",
        """Inclination RMSE in degrees after the first 10 s, every filter at its defaults. The
        recordings are from BROAD (Laidig et al. 2021), EuRoC (Burri et al. 2016) and RepoIMU
        (Szczesna et al. 2016). EuRoC's gyro has a large bias, so its rows mostly test how a filter
        learns that, and weigh on the mean.""",
        ["bench attitude"],
        _attitude,
        REAL,
        cpu_minutes=0.5,
    ),
)
