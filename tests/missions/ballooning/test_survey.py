import math

import numpy as np

from cyberpilot.missions.ballooning.survey import Survey


def test_following_its_goals_shows_the_camera_the_whole_field():
    survey = Survey([(0, 0), (60, 0), (60, 40), (0, 40)], 20, 1.3, (2, 20))
    places_m = np.random.default_rng(0).uniform((0, 0), (60, 40), (300, 2))
    here_m, seen, steps = np.array((2.0, 20.0)), np.zeros(300, bool), 0
    while goal_m := survey.goal_m(tuple(here_m)):
        way = (goal_m - here_m) / math.dist(goal_m, here_m)
        here_m, steps = here_m + way / 3, steps + 1
        survey.see(tuple(here_m), math.atan2(way[1], way[0]))
        range_m = np.linalg.norm(places_m - here_m, axis=1)
        seen |= (range_m < 21) & ((places_m - here_m) @ way > math.cos(0.7) * range_m)
        assert steps < 1500
    assert seen.all()
