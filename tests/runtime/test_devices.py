from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.runtime.devices import Slot
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario


class Flaky:
    def __init__(self, story):
        self.story = story
        story.append("open")

    def close(self):
        self.story.append("close")

    def fail(self):
        raise DeviceError("gone")


def test_a_failed_device_is_left_alone_until_it_may_be_reopened():
    story = []
    slot = Slot(lambda: Flaky(story))
    assert slot.use(0.0, Flaky.fail) is None
    assert slot.use(0.5, lambda _: "used") is None
    assert slot.use(5.0, lambda _: "used", may_reopen=False) is None
    assert (story, slot.problem) == (["open"], "gone")
    assert slot.use(6.0, lambda _: "used") == "used"
    assert (story, slot.problem) == (["open", "close", "open"], None)


def test_a_dead_task_does_not_leave_the_core_believing_that_it_is_engaged():
    with Lockstep(load_scenario("square"), 1) as flight:
        flight.world.timeline.run_until(3.8)
        assert flight.core.engaged(3.8)
        flight.stalled.add("fusion")
        assert not flight.core.engaged(5.0)
