import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from cyberpilot.planning.plan import KINDS, NoRoute, Why
from cyberpilot.planning.planner import Planner
from cyberpilot.planning.space import between_heights
from tests.planning.shapes import along, field_of, true_room

START, GOAL = (1.0, 0.8, 0.6), (5.0, 0.8, 0.6)
RADIUS, AIRFRAME = 0.4, 0.28

both = pytest.mark.parametrize("layers", [1, 12], ids=["flat", "solid"])
every_kind = pytest.mark.parametrize("kind", KINDS)


def walled(gap_cells=10, layers=1):
    """6 x 4 m, with a wall from x = 2.9 to 3.1 that has a gap from y = 2.5."""
    blocked = np.zeros((60, 40, layers), bool)
    blocked[29:31, :25] = blocked[29:31, 25 + gap_cells :] = True
    return blocked


def why_not(planner, *arguments, **options):
    with pytest.raises(NoRoute) as raised:
        planner.plan(*arguments, **options)
    return raised.value.why


@both
@every_kind
def test_it_goes_through_the_middle_of_a_gap(kind, layers):
    field = field_of(walled(10, layers))
    plan = Planner(field, kind).plan(START, GOAL, AIRFRAME)
    assert (tuple(plan.waypoints_m[0]), plan.goal_m) == (START, GOAL)
    assert (plan.kind, plan.radius_m) == (kind, AIRFRAME)
    assert true_room(field, along(plan.waypoints_m)).min() > 0.4
    assert plan.length_m < 1.15 * 2 * math.dist(START, (3, 3, 0.6))


def test_pruning_comes_near_the_taut_string():
    plan = Planner(field_of(walled()), leeway_m=0).plan(START, GOAL, 0.0)
    taut_m = 2 * math.dist(START[:2], (2.9, 2.5)) + 0.2
    assert taut_m < plan.length_m < 1.03 * taut_m
    assert len(plan.waypoints_m) <= 4


@every_kind
def test_a_goal_in_sight_takes_one_leg(kind):
    plan = Planner(field_of(walled()), kind).plan(START, (2.03, 3.31, 1.6), AIRFRAME)
    assert plan.waypoints_m.tolist() == [list(START), [2.03, 3.31, 1.6]]


@every_kind
def test_a_goal_at_the_start_is_a_plan_of_no_length(kind):
    plan = Planner(field_of(walled()), kind).plan(START, START, RADIUS)
    assert (plan.length_m, plan.waypoints_m.tolist()) == (0, [list(START)] * 2)


@both
def test_the_margin_shrinks_only_as_far_as_it_must(layers):
    assert Planner(field_of(walled(10, layers))).plan(START, GOAL, RADIUS, AIRFRAME).radius_m == 0.4
    field = field_of(walled(7, layers))
    plan = Planner(field).plan(START, GOAL, RADIUS, AIRFRAME)
    assert 0.3 < plan.radius_m <= 0.35
    assert true_room(field, along(plan.waypoints_m)).min() >= plan.radius_m - 1e-6


@both
@every_kind
@pytest.mark.parametrize(("gap", "why"), [(5, Why.TOO_NARROW), (0, Why.CUT_OFF)])
def test_no_route_says_whether_a_gap_is_too_narrow(kind, layers, gap, why):
    planner = Planner(field_of(walled(gap, layers)), kind)
    assert why_not(planner, START, GOAL, RADIUS, AIRFRAME) is why


@pytest.mark.parametrize(
    ("start", "goal", "why"),
    [
        ((3.0, 1.0, 0.6), GOAL, Why.START_IN_OBSTACLE),
        ((-0.01, 1.0, 0.6), GOAL, Why.START_OFF_MAP),
        ((math.nan, 1.0, 0.6), GOAL, Why.START_OFF_MAP),
        (START, (5.0, 1.0, 1.3), Why.GOAL_OFF_MAP),
        (START, (3.0, 1.0, 0.6), Why.GOAL_IN_OBSTACLE),
        (START, (3.2, 1.0, 0.6), Why.GOAL_TOO_NEAR),
    ],
)
def test_a_bad_end_is_named(start, goal, why):
    assert why_not(Planner(field_of(walled(10, 12))), start, goal, RADIUS, move_goal_m=0) is why


@both
def test_a_goal_in_a_wall_moves_to_the_nearest_side_that_can_be_reached(layers):
    goal = (3.08, 1.05, 0.65)
    plan = Planner(field_of(walled(10, layers))).plan(START, goal, RADIUS, AIRFRAME)
    assert plan.goal_m == pytest.approx((3.55, 1.05, 0.65))
    plan = Planner(field_of(walled(0, layers))).plan(START, goal, RADIUS, AIRFRAME)
    assert plan.goal_m == pytest.approx((2.45, 1.05, 0.65)) and plan.radius_m == RADIUS


def test_a_goal_beside_a_wall_never_moves_through_it():
    planner = Planner(field_of(walled(0)))
    assert why_not(planner, START, (3.15, 1.0, 0.6), RADIUS, AIRFRAME) is Why.CUT_OFF


def test_a_goal_with_room_for_the_airframe_stays_where_it_is():
    plan = Planner(field_of(walled())).plan(START, (3.42, 1.0, 0.6), RADIUS, AIRFRAME)
    assert plan.goal_m == (3.42, 1.0, 0.6)
    assert plan.radius_m == pytest.approx(0.32)


@both
def test_a_start_within_the_margin_is_left_without_coming_nearer(layers):
    field = field_of(walled(10, layers))
    planner = Planner(field)
    plan = planner.plan((2.8, 1.0, 0.6), GOAL, RADIUS, AIRFRAME)
    points = along(plan.waypoints_m)
    room = true_room(field, points)
    assert plan.radius_m == RADIUS and room.min() == pytest.approx(0.1)
    assert room[np.linalg.norm(points - points[0], axis=1) > 1.1].min() >= RADIUS - 1e-6
    assert not planner.blocked(plan.waypoints_m, RADIUS)
    assert planner.blocked([(2.8, 0.1, 0.6), (2.8, 2.0, 0.6)], RADIUS)  # along the wall


def test_a_start_in_a_long_slot_is_hemmed_in():
    blocked = np.zeros((60, 40, 1), bool)
    blocked[:40, :6] = blocked[:40, 10:] = True
    assert why_not(Planner(field_of(blocked)), START, GOAL, RADIUS, AIRFRAME) is Why.START_HEMMED_IN


def test_it_flies_over_a_low_wall_unless_the_ceiling_forbids():
    blocked = walled(10, 20)
    blocked[:, :, 8:] = False
    field = field_of(blocked)
    over = Planner(field).plan(START, GOAL, RADIUS)
    assert over.length_m < 4.6 and over.waypoints_m[:, 2].max() >= 0.8 + RADIUS
    low = Planner(field, allowed=between_heights(field.grid, 0.4, 0.9))
    around = low.plan(START, GOAL, RADIUS).waypoints_m
    assert around[:, 1].max() > 2.5 and around[:, 2].min() >= 0.4 and around[:, 2].max() <= 0.9
    assert low.blocked(over.waypoints_m, RADIUS) and not low.blocked(around, RADIUS)


@every_kind
def test_it_comes_straight_back_inside_a_fence_and_stays_there(kind):
    inside = np.ones((60, 40, 1), bool)
    inside[:15] = inside[38:42, :30] = False
    planner = Planner(field_of(np.zeros((60, 40, 12), bool)), kind, allowed=inside)
    plan = planner.plan((0.1, 0.85, 0.65), GOAL, AIRFRAME)
    assert plan.waypoints_m[1] == pytest.approx((1.55, 0.85, 0.65))
    x, y, _ = (along(plan.waypoints_m[1:]) * 10).astype(int).T
    assert inside[x, y].all() and not planner.blocked(plan.waypoints_m, AIRFRAME)
    assert why_not(planner, GOAL, START, AIRFRAME, move_goal_m=0) is Why.GOAL_OUT_OF_BOUNDS


@every_kind
def test_a_path_that_a_new_obstacle_blocks_is_planned_again(kind):
    blocked = np.zeros((60, 40, 1), bool)
    before = Planner(field_of(blocked), kind)
    plan = before.plan(START, GOAL, RADIUS)
    field = field_of(walled())
    after = Planner(field, kind, roadmap=before.roadmap)
    assert not before.blocked(plan.waypoints_m, RADIUS) and after.blocked(plan.waypoints_m, RADIUS)
    assert true_room(field, along(after.plan(START, GOAL, RADIUS).waypoints_m)).min() > 0.399
    assert after.roadmap is before.roadmap


@both
@every_kind
@pytest.mark.parametrize("leeway_m", [0.0, 0.3])
def test_plans_among_random_boxes_keep_their_radius(kind, layers, leeway_m):
    rng = np.random.default_rng(layers)
    blocked = np.zeros((50, 40, layers), bool)
    for x, y, wide, deep, tall in rng.integers(1, (48, 38, 7, 7, 14), (12, 5)):
        blocked[x : x + wide, y : y + deep, :tall] = True
    field = field_of(blocked)
    planner = Planner(field, kind, leeway_m=leeway_m)
    places = rng.random((40, 3)) * field.grid.far_corner_m
    places = places[true_room(field, places) > 0.2][:16]
    for start, goal in places.reshape(-1, 2, 3).tolist():
        plan = planner.plan(tuple(start), tuple(goal), 0.2, 0.05)
        assert true_room(field, along(plan.waypoints_m, 30)).min() >= plan.radius_m - 1e-6
        assert not planner.blocked(plan.waypoints_m, plan.radius_m)


@both
@pytest.mark.parametrize("coarse_m", [0.1, 0.5, 3.0])
def test_costs_to_many_goals_go_round_walls(layers, coarse_m):
    blocked = walled(10, layers)
    blocked[45:47, 25:] = blocked[45:, 25:27] = True  # a shut room
    goals = [(1.0, 3.0, 0.6), GOAL, (3.0, 1.0, 0.6), (5.5, 3.5, 0.6), (9.0, 1.0, 0.6)]
    costs_m = Planner(field_of(blocked), coarse_m=coarse_m).costs_m(START, goals, AIRFRAME)
    least_m = np.array([2.2, 2 * math.dist(START[:2], (3, 2.5 + AIRFRAME))])
    assert (least_m - 1e-6 <= costs_m[:2]).all() and (costs_m[:2] < 1.35 * least_m).all()
    assert np.isinf(costs_m[2:]).all()


def test_the_roadmap_is_connected_clear_central_and_the_same_every_time():
    blocked = np.zeros((120, 90, 1), bool)
    blocked[::30] = blocked[:, ::30] = blocked[-1] = blocked[:, -1] = True
    for x in range(0, 120, 30):
        for y in range(0, 90, 30):
            blocked[x, y + 3 : y + 10], blocked[x + 18 : x + 25, y] = x == 0, y == 0
    field = field_of(blocked)
    planners = [Planner(field, "roadmap") for _ in range(2)]
    assert [p.plan(START, (11.0, 8.0, 0.6), AIRFRAME).kind for p in planners] == ["roadmap"] * 2
    roadmap, again = (planner.roadmap for planner in planners)
    assert np.array_equal(roadmap.edges_m, again.edges_m)
    nodes, edges = roadmap.graph.nodes, roadmap.graph.edges
    links = csr_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(len(nodes),) * 2)
    assert csgraph.connected_components(links, directed=False)[0] == 1
    points_m = np.vstack([along(edge, 12) for edge in roadmap.edges_m])
    assert true_room(field, points_m).min() >= AIRFRAME - 1e-6
    distances = ndimage.distance_transform_edt(~blocked)
    assert np.median(distances[tuple(nodes.astype(int).T)]) > np.median(distances[distances > 3.3])
