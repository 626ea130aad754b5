"""The survey itself: footage in, a level map for each connected group of tags out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cyberpilot.errors import InputError
from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import MappedTag
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.survey import keyframes, links, model
from cyberpilot.survey.bundle import adjust
from cyberpilot.survey.fitting import Fit, fit
from cyberpilot.survey.footage import MOST_TAGS, Footage, Report, Shot, listed, tags_named
from cyberpilot.survey.level import Hints, Unlevelled, stand_upright
from cyberpilot.survey.model import Layout, Lens
from cyberpilot.survey.results import DOUBTFUL_M, FEW_PICTURES, Group, Outlier, Survey, SurveyedTag
from cyberpilot.survey.sightings import Sightings, gather
from cyberpilot.survey.suspects import LeftOut, outliers, unsteady_tags, without_twins
from cyberpilot.survey.uncertainty import hold_out, repeated_covariances, tag_covariances

_POOR_FIT_RAD = 0.002  # 1.5 px with the reference camera
_ODD_LENS_SIGMAS = 4.0


def solve(
    footage: Footage,
    sizes_m: Mapping[int, float],
    hints: Hints | None = None,
    report: Report = lambda share: None,
) -> Survey:
    """`sizes_m` has every id in the footage."""
    hints, camera = hints or Hints(), footage.camera
    ids = sorted({tag_id for shot in footage.shots for tag_id in shot.ids})
    _check(footage, ids, hints)
    shots, left_out, warnings = without_twins(footage.shots)
    side_px = max(camera.width, camera.height)
    t_s = keyframes.times_s(shots, side_px)
    chosen = keyframes.choose(shots, t_s, side_px)
    sizes_m = {tag_id: sizes_m[tag_id] for tag_id in ids}
    seen = gather(camera, shots, t_s, chosen, sizes_m, lambda share: report(share / 4))

    groups: list[Group] = []
    rejected: list[Outlier] = []
    waiting = links.split(seen) if seen else []
    while waiting:
        report(1 - 0.75 * sum(map(len, waiting)) / len(seen or ()))
        found = fit(waiting.pop())
        if unsteady := unsteady_tags(found, ids, shots):
            left_out += unsteady
            gone = np.searchsorted(ids, [tag.id for tag in unsteady])
            waiting += links.split(found.seen[~np.isin(found.seen.tag, gone)])
            continue
        error_px = model.errors_px(found.seen, found.layout)
        wrong = outliers(found, error_px)
        rejected += [
            Outlier(
                shots[found.seen.shot[row]].name, ids[found.seen.tag[row]], float(error_px[row])
            )
            for row in np.flatnonzero(wrong)
        ]
        parts = links.split(found.seen[~wrong])
        if len(parts) == 1:
            groups.append(_finished(found, parts[0], ids, replace(footage, shots=shots), hints))
        else:  # only outliers held it together
            waiting += parts

    groups.sort(key=lambda group: (hints.origin not in group.ids, -len(group.ids), group.ids))
    group_of = {tag_id: number for number, group in enumerate(groups, 1) for tag_id in group.ids}
    named = group_of.keys() | {tag.id for tag in left_out}
    left_out += [_stray(tag_id, shots, group_of) for tag_id in ids if tag_id not in named]
    if not groups:
        raise InputError(
            f"no usable picture shows two tags together, so {tags_named(ids)} cannot be placed. "
            "Stand back or add tags, and check --camera, --size and that no id is used twice."
        )
    if hints.origin is not None and hints.origin not in group_of:
        warnings.append(f"Tag {hints.origin} is in no map, so another is the origin.")
    left_out.sort(key=lambda tag: tag.id)
    gaps = links.gaps(shots, group_of)
    return Survey(len(shots), groups, gaps, left_out, rejected, footage.warnings + warnings)


def _check(footage: Footage, ids: list[int], hints: Hints) -> None:
    if not ids:
        raise InputError(
            f"no {footage.family} tag is in any picture. Check --family, and that the tags are "
            "sharp and at least 20 pixels wide."
        )
    if len(ids) > MOST_TAGS:
        raise InputError(
            f"{len(ids)} tags are past the limit of {MOST_TAGS}. Survey them in parts."
        )
    origin = set() if hints.origin is None else {hints.origin}
    surfaces = {"--floor": hints.floor, "--walls": hints.walls, "--ceiling": hints.ceiling}
    for option, named in {"--origin": origin, **surfaces}.items():
        if named and named.isdisjoint(ids):
            raise InputError(
                f"{option} names {tags_named(sorted(named))}, which no picture shows. "
                f"Choose from {tags_named(ids)}."
            )


def _stray(tag_id: int, shots: Sequence[Shot], group_of: Mapping[int, int]) -> LeftOut:
    showing = [shot for shot in shots if tag_id in shot.ids]
    where = listed([shot.name for shot in showing], 3) or "pictures that show it twice"
    if any(not group_of.keys().isdisjoint(shot.ids) for shot in showing):
        detail = f"No sighting of it beside another tag fits ({where}). Film it again, nearer."
        return LeftOut(tag_id, "unreliable", detail)
    detail = f"It is never seen with a mapped tag ({where}). Take pictures that show it with one."
    return LeftOut(tag_id, "unconnected", detail)


def _finished(found: Fit, seen: Sightings, ids: list[int], footage: Footage, hints: Hints) -> Group:
    layout = adjust(seen, found.layout)
    tags, first, pictures = np.unique(seen.tag, return_index=True, return_counts=True)
    shots = np.unique(seen.shot)
    covariances = tag_covariances(seen, layout) + repeated_covariances(seen, layout)
    sigma_rad = np.sqrt(np.einsum("nii->n", covariances[:, 3:, 3:]))
    poses, cameras = layout.world_from_tag[tags], layout.world_from_camera[shots]
    up = _gravity_up([footage.shots[shot] for shot in shots], cameras)
    own_ids = [ids[tag] for tag in tags]
    map_from_world, level = stand_upright(Unlevelled(own_ids, poses, sigma_rad, cameras, up), hints)
    turn, surveyed = map_from_world[:3, :3], []
    for n, pose in enumerate(map_from_world @ poses):
        placed = Pose(
            rotations.vec3(pose[:3, 3].round(5) + 0.0), rotations.from_matrix(pose[:3, :3])
        )
        tag = MappedTag(own_ids[n], float(seen.size_m[first[n]]), placed)
        covariance_m2 = turn @ covariances[n, :3, :3] @ turn.T
        doubts = (math.degrees(sigma_rad[n]), int(pictures[n]), tags[n] in found.ambiguous)
        surveyed.append(SurveyedTag(tag, covariance_m2, *doubts))
    rms_px = float(np.sqrt(np.mean(model.errors_px(seen, layout) ** 2)))
    held_out = hold_out(seen, found.seen[np.isin(found.seen.tag, tags)].linking(), layout)
    lens = {part.name.lower(): float(layout.lens[part]) for part in Lens}
    warnings = [*level.warnings, *_doubts(surveyed, seen, layout, footage, rms_px)]
    cameras_m = (map_from_world @ cameras)[:, :3, 3]
    return Group(footage.family, surveyed, cameras_m, level, rms_px, held_out, lens, warnings)


def _gravity_up(shots: Sequence[Shot], world_from_camera: Array) -> Array | None:
    ups = [
        camera[:3, :3] @ shot.up_in_camera
        for shot, camera in zip(shots, world_from_camera, strict=True)
        if shot.up_in_camera
    ]
    return np.asarray(np.sum(ups, axis=0) / np.linalg.norm(np.sum(ups, axis=0))) if ups else None


def _doubts(
    tags: Sequence[SurveyedTag], seen: Sightings, layout: Layout, footage: Footage, rms_px: float
) -> list[str]:
    doubtful = {
        f"In fewer than {FEW_PICTURES} pictures": [t for t in tags if t.pictures < FEW_PICTURES],
        f"Uncertain by over {100 * DOUBTFUL_M:g} cm": [t for t in tags if t.sigma_m > DOUBTFUL_M],
        "Perhaps tilted the opposite way": [t for t in tags if t.ambiguous],
    }
    warnings = [
        f"{what}: {tags_named([each.tag.id for each in which])}. Add pictures from other sides."
        for what, which in doubtful.items()
        if which
    ]
    for shot in (footage.shots[index] for index in links.sole_links(seen)):
        warnings.append(
            f"Only {shot.name} holds two parts of the map together, so they may be turned against "
            "each other by more than the uncertainties say. "
            f"Add pictures that show {tags_named(shot.ids)} together."
        )
    odd = np.abs(layout.lens / model.lens_sigmas(seen.camera))[: Lens.READOUT_S].max()
    if odd > _ODD_LENS_SIGMAS or rms_px > _POOR_FIT_RAD * seen.camera.fx:
        warnings.append(
            f"The pictures fit the calibration poorly: {rms_px:.1f} px, with the focal length "
            f"changed by {100 * layout.lens[Lens.FOCAL_SHARE]:+.1f} %. Check --camera and the "
            "sizes, and turn off zoom and stabilisation."
        )
    return warnings
