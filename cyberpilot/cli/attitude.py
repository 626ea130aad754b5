"""`cyberpilot attitude`."""

from pathlib import Path
from typing import Annotated

import typer

from cyberpilot.cli.output import JsonFlag, print_json, progress, remark


def attitude(
    recording: Annotated[
        Path,
        typer.Argument(
            metavar="IMU.csv", help="Columns t_s,gx,gy,gz,ax,ay,az in s, rad/s and m/s^2."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Gets t_s,qw,qx,qy,qz.")],
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as attitude.max_bias_rad_s=0.3."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the attitude filter that flies over an IMU recording."""
    from cyberpilot.config.attitude import attitude_settings
    from cyberpilot.estimation.madgwick import filter_recording
    from cyberpilot.files.writing import refuse_overwrite
    from cyberpilot.formats.imu_csv import read_imu_csv, write_attitude_csv

    settings = attitude_settings(changes or [])
    refuse_overwrite(out, recording)
    with progress("Reading") as report:
        imu = read_imu_csv(recording, report)
    with progress("Filtering") as report:
        world_from_body = filter_recording(
            imu.t_s, imu.gyro_rad_s, imu.accel_m_s2, settings, report
        )
    with progress("Writing") as report:
        write_attitude_csv(out, imu.t_s, world_from_body, report)
    for warning in imu.warnings:
        remark(f"warning: {warning}")
    samples, duration_s = len(imu.t_s), float(imu.t_s[-1] - imu.t_s[0])
    if as_json:
        print_json({"out": str(out), "samples": samples, "duration_s": duration_s})
    else:
        print(f"Wrote {out}: {samples} samples over {duration_s:.1f} s.")
