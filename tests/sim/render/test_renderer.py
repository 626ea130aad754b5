"""Frames against projection, plain ray casting and the definitions of the camera's effects."""

import dataclasses
import math

import cv2
import numpy as np
import pytest
from scipy.special import ndtr

from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Box, Cylinder, Disc, Panel, Scene, Sphere, tag_panel
from cyberpilot.sim.render.textures import Material, texture

REFERENCE = Camera(660, 660, 727.0, 727.0, 329.5, 329.5, distortion=(-0.05, 0.0, 0.0, 0.0))
WIDE = Camera(320, 240, 210.0, 205.0, 163.2, 117.7, distortion=(-0.22, 0.05, 0.002, -0.001))
FISHEYE = Camera(320, 240, 150.0, 150.0, 158.1, 121.4, "fisheye", (-0.02, 0.003, 0.0, 0.0))
PLAIN = Camera(200, 160, 200.0, 200.0, 99.5, 79.5)
CLEAN = Effects(exposure_s=0.0, readout_s=0.0, noise_grey=0.0)
# Faces a camera at the origin, with x to the right of the image and y up it.
FACING = (0.0, 1.0, 0.0, 0.0)
WHITE, BLACK = Material(255), Material(0)
SQUARE = np.pad(np.zeros((8, 8), np.uint8), 4, constant_values=255)
CELLS = np.pad(255 * np.random.default_rng(5).integers(2, size=(8, 8)), 1, constant_values=255)


def shoot(camera, shapes, pose_at=lambda t_s: Pose(), sky=(0, 0, 0), **effects):
    renderer = Renderer(camera, dataclasses.replace(CLEAN, **effects), np.random.default_rng(0))
    return renderer.render(Scene(shapes, sky), pose_at, 0.0).astype(float)


def exact(camera, shapes, pose_at=lambda t_s: Pose(), sky=(0, 0, 0), **effects):
    """The mean of slightly noisy frames, in which rounding to grey levels leaves no bias."""
    effects = dataclasses.replace(CLEAN, noise_grey=0.5, **effects)
    renderer, scene = Renderer(camera, effects, np.random.default_rng(0)), Scene(shapes, sky)
    return sum(renderer.render(scene, pose_at, 0.0).astype(np.float32) for _ in range(16)) / 16


def ahead(z_m, x_m=0.0, y_m=0.0, turn=(0.0, 0.0, 0.0)):
    return Pose((x_m, y_m, z_m), FACING) @ Pose(rotation=rotations.from_rotation_vector(turn))


def moving(velocity_m_s=(0, 0, 0), rate_rad_s=(0, 0, 0)):
    return lambda t_s: Pose(
        tuple(t_s * v for v in velocity_m_s),
        rotations.from_rotation_vector(tuple(t_s * w for w in rate_rad_s)),
    )


def rays_of(camera, pixels):
    return np.column_stack((camera.normalise(pixels), np.ones(len(pixels))))


def moments(weights):
    """The centre and covariance of an image, as x and y."""
    points = np.indices(weights.shape)[::-1].reshape(2, -1)
    flat = weights.ravel()
    return points @ flat / flat.sum(), np.cov(points, aweights=flat, ddof=0)


def supersampled(shade, box, per_px=16):
    """Point samples of `shade(pixels)`, blurred by 0.7 px and then summed over each pixel."""
    left, top, right, bottom = box
    fine = np.mgrid[top * per_px : bottom * per_px, left * per_px : right * per_px]
    jitter = np.random.default_rng(0).random(fine.shape)
    pixels = ((fine + jitter) / per_px - 0.5)[::-1].reshape(2, -1).T
    light = shade(np.ascontiguousarray(pixels)).reshape(fine.shape[1:])
    light = cv2.GaussianBlur(light, (0, 0), 0.7 * per_px)
    return light.reshape(bottom - top, per_px, right - left, per_px).mean(axis=(1, 3))


def edge_errors_px(image, camera, pose, size_m):
    """How far outside its projection each side of a black square is drawn."""
    pixels = np.indices(image.shape, dtype=float)[::-1].reshape(2, -1).T
    errors = []
    for quarter in range(4):
        side = pose @ Pose(rotation=rotations.from_yaw(quarter * math.pi / 2))
        along_m = np.linspace(-0.25, 0.25, 9) * size_m
        edge = camera.project(side.apply_all(np.array([(size_m / 2, y, 0) for y in along_m])))
        tangent = (edge[-1] - edge[0]) / np.linalg.norm(edge[-1] - edge[0])
        normal = np.array((tangent[1], -tangent[0]))
        normal *= np.sign((edge[4] - camera.project(np.array(pose.position_m))[0]) @ normal)
        curve = np.polyfit(edge @ tangent, edge @ normal, 3)
        along = pixels @ tangent
        out = pixels @ normal - np.polyval(curve, along)
        near = (abs(out) < 3) & (along > edge[0] @ tangent) & (along < edge[-1] @ tangent)
        out, grey = out[near] / math.sqrt(0.7**2 + 1 / 12), image.ravel()[near]
        model = np.column_stack((np.ones(len(out)), ndtr(out), np.exp(-(out**2) / 2)))
        _, step, bump = np.linalg.lstsq(model, grey, rcond=None)[0]
        errors.append(-bump / step * math.sqrt(math.tau * (0.7**2 + 1 / 12)))
    return np.array(errors)


@pytest.mark.parametrize("camera", [REFERENCE, WIDE, FISHEYE])
@pytest.mark.parametrize("distance_m", [0.05, 4.0, 20.0])
def test_tag_edges_lie_where_the_lens_projects_them(camera, distance_m):
    rng = np.random.default_rng(round(100 * distance_m))
    for _ in range(4):
        pixel = rng.uniform(0.25, 0.75, (1, 2)) * (camera.width, camera.height)
        x, y, z = distance_m * rays_of(camera, pixel)[0]
        pose = ahead(z, x, y, (*rng.uniform(-0.3, 0.3, 2), rng.uniform(-1, 1)))
        size_m = 54 / camera.fx * distance_m
        image = exact(camera, [tag_panel(SQUARE, 8, size_m, pose)])
        assert abs(edge_errors_px(image, camera, pose, size_m)).max() < 0.01


def test_edges_along_the_pixel_grid_do_not_lock_to_it():
    for shift_px in np.arange(0, 1, 0.1):
        pose = ahead(4.0, shift_px / 50, 0.7 * shift_px / 50)
        image = exact(PLAIN, [tag_panel(SQUARE, 8, 1.09, pose)])
        assert abs(edge_errors_px(image, PLAIN, pose, 1.09)).max() < 0.012


@pytest.mark.parametrize(("distance_m", "slant_rad"), [(4, 0.3), (4, 1.3), (12, 0.6), (20, 0)])
def test_a_tag_matches_a_supersampled_ray_cast_in_fast_motion(distance_m, slant_rad):
    pose = ahead(distance_m, 0.2 * distance_m, -0.3 * distance_m, (0.0, slant_rad, 0.4))
    tag = tag_panel(CELLS, 8, 0.3, pose)
    velocity, rate = np.array((3.0, -2.0, 4.0)), np.array((0.0, 0.0, 3.0))
    image = shoot(REFERENCE, [tag], moving(velocity, rate), readout_s=0.015)
    x, y = REFERENCE.project(np.array(pose.position_m))[0].astype(int)

    def shade(pixels):
        t_s = (pixels[:, 1] - 329.5) / 659 * 0.015
        rays = rays_of(REFERENCE, pixels)
        turned = (rays[:, 0] + 1j * rays[:, 1]) * np.exp(1j * rate[2] * t_s)
        rays[:, 0], rays[:, 1] = turned.real, turned.imag
        eye = pose.inverse().apply_all(t_s[:, None] * velocity)
        rays = rays @ rotations.to_matrix(pose.rotation)
        hit = eye - rays * eye[:, 2:] / rays[:, 2:]
        column, row = np.floor(6 + hit[:, :2] * (8, -8) / 0.3).clip(0, 11).astype(int).T
        return np.pad(tag.material.image, 1)[row, column]

    expected = supersampled(shade, (x - 55, y - 55, x + 55, y + 55))
    drawn = image[y - 55 : y + 55, x - 55 : x + 55]
    expected *= drawn.sum() / expected.sum()
    # The filter is exact across a cell's edges, but not in the corners of a strongly sheared one.
    shift_px, share = (0.03, 0.04) if slant_rad > 1 else (0.015, 0.012)
    assert abs(moments(drawn)[0] - moments(expected)[0]).max() < shift_px
    assert np.sqrt(np.mean((drawn - expected)[expected > 5] ** 2)) < share * expected.max()


def cluttered(rng, material):
    def pose():
        centre = (*rng.uniform(-3, 3, 2), rng.uniform(2.5, 7))
        return Pose(centre, rotations.from_rotation_vector(tuple(rng.uniform(-2, 2, 3))))

    shapes = [Panel(60, 60, BLACK, Pose((0, 1.5, 0), rotations.from_euler(math.pi / 2, 0, 0)))]
    for _ in range(5):
        a, b, c = rng.uniform(0.2, 1.0, 3)
        shapes += [Box((a, b, c), material, pose()), Cylinder(a / 4, 5 * b, material, pose())]
        shapes += [Sphere(c / 2, material, pose()), Disc(a, material, pose())]
    return [*shapes, tag_panel(CELLS, 8, 0.5, ahead(2.0, 0.6))]


@pytest.mark.parametrize("camera", [WIDE, FISHEYE])
@pytest.mark.parametrize("seed", range(3))
def test_depth_matches_a_ray_cast_at_each_pixel(camera, seed):
    rng = np.random.default_rng(seed)
    scene = Scene(cluttered(rng, WHITE))
    eye = Pose((0.1, -0.2, 1.2 * seed), rotations.from_rotation_vector(rng.uniform(-0.3, 0.3, 3)))
    depth_m = Renderer(camera, Effects(), rng).depth(scene, eye)
    pixels = rng.integers((camera.width, camera.height), size=(6000, 2))
    rays = rays_of(camera, pixels)
    cast_m = [scene.cast(eye.position_m, rotations.rotate(eye.rotation, ray)) for ray in rays]
    expected_m = cast_m / np.linalg.norm(rays, axis=1)
    assert depth_m.dtype == np.float32
    assert 0.1 < np.isinf(expected_m).mean() < 0.9
    assert (~np.isclose(depth_m[pixels[:, 1], pixels[:, 0]], expected_m, rtol=1e-3)).sum() <= 2


def test_silhouettes_match_a_supersampled_ray_cast_under_rolling_shutter():
    camera = Camera(96, 80, 70.0, 70.0, 47.5, 39.5, distortion=(-0.1, 0.0, 0.0, 0.0))
    shapes = cluttered(np.random.default_rng(1), BLACK)[:-1]
    scene, pose_at = Scene(shapes), moving((12, -5, 8), (2, -4, 3))

    def shade(pixels):
        eyes = (pose_at((row - 39.5) / 79 * 0.015) for row in pixels[:, 1].tolist())
        return 255.0 * np.isinf(
            [
                scene.cast(eye.position_m, rotations.rotate(eye.rotation, ray))
                for eye, ray in zip(eyes, rays_of(camera, pixels).tolist(), strict=True)
            ]
        )

    drawn = shoot(camera, shapes, pose_at, (255, 255, 255), readout_s=0.015)
    error = (drawn - supersampled(shade, (0, 0, 96, 80), 5))[3:-3, 3:-3]
    # One sample in sixteen is 16 grey levels, and the cast has noise of its own.
    assert abs(error).max() < 24
    assert error.std() < 3


def test_a_pole_hides_the_tag_behind_it_and_a_tag_hides_the_pole():
    pole = Cylinder(0.1, 9, BLACK, ahead(3.0, turn=(math.pi / 2, 0, 0)))
    paper = np.full((4, 4), 255)
    behind = shoot(PLAIN, [tag_panel(paper, 4, 2.0, ahead(4.0)), pole])[80, 60:140]
    hidden_px = 2 * 200 * math.tan(math.asin(0.1 / 3))
    assert (1 - behind / behind[0]).sum() == pytest.approx(hidden_px, abs=0.15)
    assert np.ptp(shoot(PLAIN, [tag_panel(paper, 4, 2.0, ahead(2.0)), pole])[80, 60:140]) == 0


@pytest.mark.parametrize("slant_rad", [0.0, 0.8, 1.35])
def test_smaller_things_in_one_plane_draw_over_larger_ones_in_any_order(slant_rad):
    pose = ahead(20.0, turn=(slant_rad, 0.1, 0.0))
    floor = Box((200, 200, 1), texture("concrete", 0), pose @ Pose((3.0, 7.0, -0.5)))
    layers = [
        floor,
        Panel(30, 30, BLACK, pose),
        Disc(12, WHITE, pose),
        tag_panel(np.zeros((2, 2)), 2, 14, pose),
        tag_panel(np.full((2, 2), 255), 2, 9, pose),
    ]
    for count in range(2, 6):
        alone = shoot(PLAIN, layers[count - 1 : count])
        for order in (layers[:count], layers[:count][::-1]):
            assert abs(shoot(PLAIN, order) - alone)[76:84, 85:115].max() <= 1


def test_no_sky_leaks_through_the_corners_of_a_room():
    turns = [(0, 0, 0), (math.pi, 0, 0)]
    turns += [(math.pi / 2, 0, k * math.pi / 2) for k in range(4)]
    walls = [Pose(rotation=rotations.from_euler(*turn)) @ Pose((0, 0, -2)) for turn in turns]
    eye = Pose((0.3, 0.2, -1.0), rotations.from_euler(0.3, 0.5, 0.2))
    room = [Panel(4, 4, BLACK, wall) for wall in walls]
    assert shoot(FISHEYE, room, lambda t_s: eye, (255, 255, 255)).max() == 0


def spot(x_m=0.0, y_m=0.0, z_m=2.0):
    """A white square, 6 px wide in `PLAIN`, whose own variance is 3 px²."""
    return [tag_panel(np.full((2, 2), 255), 2, 0.03 * z_m, ahead(z_m, x_m, y_m))]


@pytest.mark.parametrize("blur_px", [0.45, 0.7, 1.5])
def test_blur_adds_its_variance_to_the_pixels_own(blur_px):
    image = exact(PLAIN, spot(0.003, 0.001), sky=(10, 10, 10), blur_px=blur_px) - 10
    profile = image[70:90, 90:110].sum(axis=0)
    x = np.arange(20) - np.average(np.arange(20), weights=profile)
    assert np.average(x**2, weights=profile) - 3 - 1 / 12 == pytest.approx(
        blur_px**2, abs=0.03, rel=0.02
    )


@pytest.mark.parametrize(
    ("motion", "z_m", "streak_px"),
    [
        (moving(rate_rad_s=(0, 10, 0)), 2.0, (8, 0)),
        (moving(rate_rad_s=(2.5, 0, 0)), 2.0, (0, 2)),
        (moving((15, -20, 0)), 2.0, (6, -8)),
        (moving((15, -20, 0)), 4.0, (3, -4)),
        (moving((0, 60, 0)), 2.0, (0, 24)),
    ],
)
def test_motion_blur_is_as_long_as_the_travel_during_the_exposure(motion, z_m, streak_px):
    shapes = [Panel(9, 9, BLACK, ahead(z_m)), *spot(z_m=z_m)]
    still, smeared = (shoot(PLAIN, shapes, motion, exposure_s=time_s) for time_s in (0, 0.004))
    added = moments(smeared)[1] - moments(still)[1]
    assert added == pytest.approx(np.outer(streak_px, streak_px) / 12, abs=0.06, rel=0.03)
    assert moments(smeared)[0] == pytest.approx((99.5, 79.5), abs=0.02)
    assert smeared.sum() == pytest.approx(still.sum(), rel=0.01)


def test_a_near_thing_against_the_sky_blurs_by_its_own_distance():
    still, smeared = (shoot(PLAIN, spot(), moving((15, 0, 0)), exposure_s=t) for t in (0, 0.004))
    assert (moments(smeared)[1] - moments(still)[1])[0, 0] == pytest.approx(6**2 / 12, rel=0.05)


def test_a_violent_spin_leaves_an_even_picture_even():
    image = shoot(PLAIN, [], moving(rate_rad_s=(90, 200, 50)), (90, 90, 90), exposure_s=0.004)
    assert (image == 90).all()


@pytest.mark.parametrize("row", [12, 79.5, 140])
def test_rolling_shutter_takes_later_rows_later(row):
    def accelerating(t_s):
        return Pose((10 * t_s + 400 * t_s**2, 0.0, 0.0))

    image = shoot(PLAIN, spot(y_m=(row - 79.5) / 100), accelerating, readout_s=0.015)
    x_m = accelerating((row - 79.5) / 159 * 0.015).position_m[0]
    assert moments(image)[0] == pytest.approx((99.5 - 100 * x_m, row), abs=0.025)


def test_the_pose_is_asked_for_only_while_the_shutter_is_open():
    asked = []
    renderer = Renderer(PLAIN, Effects(), np.random.default_rng(0))
    renderer.render(Scene([]), lambda t_s: asked.append(t_s) or Pose(), 5.0)
    assert sorted(asked) == pytest.approx([4.9905, 5.0, 5.0095])


def test_noise_is_gaussian_white_and_new_each_frame():
    renderer = Renderer(REFERENCE, Effects(colour=True), np.random.default_rng(3))
    scene = Scene([], (100, 100, 100))
    first, second = (renderer.render(scene, moving(), 0.0) - 100.0 for _ in range(2))
    assert first.mean() == pytest.approx(0, abs=0.02)
    assert first.std() == pytest.approx(math.sqrt(9 + 1 / 12), rel=0.01)
    assert np.mean(first**4) / first.var() ** 2 == pytest.approx(3, abs=0.1)
    for other in (second, *(np.roll(first, 1, axis) for axis in range(3))):
        assert abs(np.mean(first * other)) < 0.015 * 9


def test_the_same_seed_gives_the_same_pixels():
    scene = Scene(cluttered(np.random.default_rng(0), texture("concrete", 0)))
    a, b, c = (
        Renderer(WIDE, Effects(), np.random.default_rng(seed)).render(scene, moving((1, 2, 0)), 0)
        for seed in (1, 1, 2)
    )
    assert a.shape == (240, 320) and a.dtype == np.uint8
    assert (a == b).all() and (a != c).any()


def test_brightness_is_a_gain_that_saturates():
    for gain, level in ((0.7, 70), (1.3, 130), (4.0, 255)):
        assert (shoot(PLAIN, [], sky=(100, 100, 100), brightness=gain) == level).all()


def test_a_stretched_image_is_upright_and_keeps_its_colours():
    quarters = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)]], np.uint8)
    material = Material(image=quarters.repeat(50, 0).repeat(30, 1))
    shapes = [Panel(1.2, 1.0, material, ahead(2.0))]
    image = shoot(PLAIN, shapes, colour=True)
    seen = image[np.ix_((32, 127), (42, 157))]
    assert seen / seen.max() == pytest.approx(quarters / 255, abs=0.01)
    grey = cv2.cvtColor(image.astype(np.uint8), cv2.COLOR_BGR2GRAY)
    assert abs(shoot(PLAIN, shapes) - grey).max() <= 1


@pytest.mark.parametrize("distance_m", [1.3, 2.0, 2.4, 4.0])
def test_a_texture_stays_in_place_at_every_mip_level(distance_m):
    y, x = np.indices((512, 512))
    blob = 255 * np.exp(-((x - 300) ** 2 + (y - 200) ** 2) / (2 * 16**2))
    image = shoot(PLAIN, [Panel(2, 2, Material(image=blob), ahead(distance_m))])
    expected = (np.array((300.5, 200.5)) / 256 - 1) * 200 / distance_m + (99.5, 79.5)
    assert moments(image)[0] == pytest.approx(expected, abs=0.03)


def test_a_tiled_texture_repeats_at_its_size_and_fades_without_aliasing():
    stripes = Material(image=np.tile(255 * (np.arange(64) < 32), (16, 1)), tile_m=0.25)
    near, far = (shoot(PLAIN, [Panel(900, 900, stripes, ahead(z_m))]) for z_m in (2.0, 170.0))
    assert np.ptp(near) > 100
    assert abs(near[:, 25:] - near[:, :-25]).max() <= 1
    assert np.ptp(far) <= 1


def test_a_moved_shape_is_drawn_where_it_now_is():
    box, there = Box((0.4, 0.3, 0.2), texture("brick", 0), ahead(2.0)), ahead(3, 1, 0, (1, 2, 0))
    scene = Scene([box], (0, 0, 0))
    renderer = Renderer(PLAIN, CLEAN, np.random.default_rng(0))
    before = renderer.render(scene, moving(), 0.0)
    scene.move(0, there)
    after = renderer.render(scene, moving(), 0.0)
    assert (after != before).any()
    assert (after == shoot(PLAIN, [dataclasses.replace(box, pose=there)])).all()


def test_a_crowd_of_shapes_is_all_drawn():
    rings = [Disc(9 - i / 100, Material(i), ahead(2.0 + i)) for i in range(200, 0, -1)]
    rings += [Sphere(0.9, BLACK, ahead(1.0 + i / 100)) for i in range(30)]
    assert shoot(PLAIN, rings, sky=(255, 255, 255)).max() == 0


def test_pixels_beyond_a_fisheyes_circle_are_black():
    camera = Camera(200, 200, 55.0, 55.0, 99.5, 99.5, "fisheye")
    image = shoot(camera, [Panel(1e4, 1e4, WHITE, ahead(1.0))])
    radius_px = np.hypot(*(np.indices(image.shape) - 99.5))
    assert (image[radius_px > 55 * math.pi / 2 + 1] == 0).all()
    assert (image[radius_px < 55 * math.pi / 2 - 4] == image[100, 100]).all()


def test_nonsense_is_refused_before_it_reaches_a_kernel():
    with pytest.raises(ValueError, match="not finite"):
        shoot(PLAIN, spot(), lambda t_s: Pose((math.nan, 0.0, 0.0)))
    with pytest.raises(ValueError, match="blur_px"):
        Effects(blur_px=-1)
