import numpy as np

from cyberpilot.missions.ballooning.daylight import Daylight

SKY, GRASS, YELLOW = (215, 190, 165), (48, 112, 62), (30, 200, 220)


def lit(bgr, light=1.0):
    return np.rint(np.full((20, 3), bgr) * light).astype(np.uint8)


def after(sky, ground):
    daylight = Daylight()
    for _ in range(2):
        daylight.watch(0.0, lit(SKY), lit(GRASS))
    return daylight, sum(daylight.watch(step / 10, sky, ground) for step in range(1, 50))


def test_evening_light_is_noticed_once_and_undone():
    evening = np.array((0.4, 0.55, 0.8))
    daylight, changes = after(lit(SKY, evening), lit(GRASS, evening))
    assert (changes, daylight.too_dark) == (1, False)
    assert np.allclose(daylight.undo(lit(YELLOW, evening)[None]), YELLOW, atol=4)


def test_other_ground_is_no_change_of_light():
    assert after(lit(SKY), lit((120, 170, 200)))[1] == 0


def test_a_fifth_of_the_light_is_too_dark():
    assert after(lit(SKY, 0.2), lit(GRASS, 0.2))[0].too_dark
