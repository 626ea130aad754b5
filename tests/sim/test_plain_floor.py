from tests.sim.flying import Flown, hop


def test_over_a_plain_floor_it_says_why_and_comes_down():
    small = ("sim.camera.width=330", "sim.camera.height=330", "sim.camera.focal_px=300")
    flown = Flown("rooftop", "arena.floor=plain", "arena.boxes=[]", *small, hop(9))
    assert flown.when("texture is too poor") < flown.when("Descend blind") < flown.when("Landed")
    assert flown.path_m()[:, 2].max() < 1.2
