"""`cyberpilot odometry`."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark
from cyberpilot.errors import InputError


def odometry(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Frames, in it or in frames/, and a camera file.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Gets tracks.csv and tracks.png.")
    ] = None,
    camera: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of the folder's camera file.")
    ] = None,
    rate: Annotated[
        float, typer.Option(metavar="HZ", help="Frames a second, if no file gives their times.")
    ] = 15.0,
    as_json: JsonFlag = False,
) -> None:
    """Follow features through a recorded sequence, as odometry does in flight.

    Exits with 1 if most frames have too little texture.
    """
    from cyberpilot.bench import tracks
    from cyberpilot.formats.sequence import read_sequence

    if not 3 <= rate <= 1000:
        raise InputError(f"--rate cannot be {rate:g}. Give 3 to 1000 frames a second.")
    sequence = read_sequence(folder, camera, rate)
    if out and out.resolve() == sequence.paths[0].parent.resolve():
        raise InputError(f"{out}: tracks.png would be taken for a frame. Name another folder.")
    for warning in sequence.warnings:
        remark(f"warning: {warning}")
    with progress("Tracking") as report:
        tracked, cpu_s = tracks.track(sequence, report)
    result = tracks.summarise(sequence, tracked, cpu_s)
    if out:
        tracks.write(out, sequence, tracked)
    poor = 2 * sum(each.poor_texture for each in list(tracked.values())[1:]) >= len(tracked)
    if as_json:
        print_json({**result, "poor_texture": poor, "out": out and str(out)})
    else:
        print(
            "{tracks} tracks in {frames_tracked} of {frames} frames. {surviving_share:.0%} survive "
            "each frame, and the median lasts {median_track_frames:g}.".format(**result)
        )
        if result["epipolar_median_px"] is not None:
            print(
                "They lie {epipolar_median_px:.2f} px from the true epipolar lines.".format(
                    **result
                )
            )
        if result["poor_texture_frames"]:
            print(f"The texture is too poor in {result['poor_texture_frames']} frames.")
        if out:
            print(f"Wrote {out / 'tracks.csv'} and {out / 'tracks.png'}.")
    raise typer.Exit(1 if poor else 0)
