"""A survey in words, for the terminal and for the top of each map."""

from cyberpilot.survey.footage import listed, tags_named
from cyberpilot.survey.results import Group, Survey

_LEVELLED_BY = {
    "named tags": "the tags that you named",
    "gravity": "the log's gravity",
    "found tags": "the way that the tags lie and the camera was held",
    "guess": "a guess",
}


def describe_group(group: Group) -> list[str]:
    level = group.level
    lines = [
        f"Up is from {_LEVELLED_BY[level.by]}, good to about {level.tilt_sigma_deg:.2g}°. "
        f"The origin is at tag {level.origin}."
    ]
    for place, ids in (("the floor", level.floor), ("walls", level.walls)):
        if ids:
            lines.append(f"Taken to be on {place}: {tags_named(ids)}.")
    fit = f"Corners miss by {group.rms_px:.2f} px RMS in {len(group.cameras_m)} fitted pictures"
    if held := group.held_out:
        lines.append(f"{fit}, and by {held.rms_px:.2f} px in {held.pictures} left out of the fit.")
    else:
        lines.append(f"{fit}. None could be left out as a check.")
    lines.append("   id       x       y       z   ± mm    ± °  pictures")
    for each in group.tags:
        place = "".join(f"{round(x, 3) + 0.0:8.3f}" for x in each.tag.world_from_tag.position_m)
        sigmas = f"{1000 * each.sigma_m:7.1f}{each.sigma_deg:7.2f}"
        lines.append(f"{each.tag.id:5}{place}{sigmas}{each.pictures:10}")
    return lines + [f"Warning: {warning}" for warning in group.warnings]


def describe_problems(survey: Survey) -> list[str]:
    lines = [
        f"Group {number} is not connected to group 1, and has a frame of its own: "
        f"{tags_named(group.ids)}."
        for number, group in enumerate(survey.groups[1:], 2)
    ]
    for gap in survey.gaps:
        lines.append(
            f"Gap between groups {gap.groups[0]} and {gap.groups[1]}: from {gap.pictures[0]} "
            f"({tags_named(gap.tags[0])}) to {gap.pictures[1]} ({tags_named(gap.tags[1])}). "
            "Add pictures that show both sides, or a tag between them."
        )
    lines += [f"Tag {tag.id} is left out ({tag.reason}). {tag.detail}" for tag in survey.left_out]
    if worst := sorted(survey.outliers, key=lambda outlier: -outlier.error_px):
        named = [f"tag {each.id} in {each.picture} ({each.error_px:.1f} px)" for each in worst]
        lines.append(f"Sightings that did not fit, and were not used: {listed(named, 5)}.")
    return lines + [f"Warning: {warning}" for warning in survey.warnings]
