"""The page itself, in headless Chromium."""

import math
import os
import shutil
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import pytest
from playwright.sync_api import expect, sync_playwright

from cyberpilot import messages as m
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.station.process import StationProcess
from tests.flightlog import samples
from tests.station.desk import PATIENCE_S, TOKEN, Pilot, Served, jpeg, until

MARKUP = "<img src=x onerror=document.title='hit'><b class=injected>"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def open_page(browser):
    """Fails the test on a script's error, or on a request to anywhere but the station."""
    faults = []

    def opened(url, **device):
        page = browser.new_context(**device).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        home = url.partition("#")[0]
        page.on("request", lambda asked: asked.url.startswith(home) or faults.append(asked.url))
        page.goto(url)
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert faults == []


def test_a_simulated_vehicle_is_flown_from_the_page(open_page, real_time):
    with (
        Lockstep(load_scenario("room"), 3, attended=True) as flight,
        StationProcess(flight.address, None) as station,
    ):
        page = open_page(station.url)
        asked, statuses = [], []
        page.on("request", lambda r: r.url.endswith("/order") and asked.append(r.post_data_json))
        page.on("response", lambda r: r.url.endswith("/order") and statuses.append(r.status))

        def fly_until(condition):
            until(condition, meanwhile=flight.run_on)

        def click(selector, right_px=0, up_px=0):
            """With the mouse. Playwright's own click would wait, and the simulator with it."""
            if middle := page.evaluate(_MIDDLE, selector):
                page.mouse.click(middle[0] + right_px, middle[1] - up_px)

        def order(*place, height_m=None):
            """Tries until it is taken, as the page refuses orders when a busy computer lags."""
            before = len(statuses)

            def taken():
                if not page.is_visible("#confirm"):
                    if len(asked) == len(statuses) and 202 not in statuses[before:]:
                        click(*place)
                elif not height_m or page.evaluate(_SET_HEIGHT, height_m):
                    click("#yes")
                return 202 in statuses[before:]

            fly_until(taken)

        def position_m():
            return flight.truth[-1].position_m

        order("[data-do=take_off]")
        fly_until(lambda: page.text_content("#phase") == "Holding")
        assert position_m()[2] == pytest.approx(1.0, abs=0.25)
        fly_until(lambda: page.locator("#cameras figcaption", has_text="down").count())

        order("#map", 30, 15, height_m=0.8)
        x, y, z = asked[-1]["position_m"]
        # The room's fence is a square about the origin, so the map's middle is the origin.
        assert (x, z, y > 0.1) == (pytest.approx(2 * y, abs=0.05), 0.8, True)
        fly_until(lambda: math.dist(position_m(), (x, y, z)) < 0.08)

        order("[data-do=land]")
        fly_until(lambda: flight.over)
        assert math.dist(position_m(), (x, y, 0.0)) < 0.3
        assert flight.fly().success


_MIDDLE = """selector => {
    const { x, y, width, height } = document.querySelector(selector).getBoundingClientRect();
    return width && [x + width / 2, y + height / 2];
}"""
_SET_HEIGHT = """height => (document.querySelector("#goal-z").value = height)"""


def test_on_a_phone_a_stray_tap_does_nothing_and_markup_stays_text(address, tmp_path, open_page):
    (tmp_path / f"{MARKUP}.mcap").touch()
    with Pilot(address, title=MARKUP) as pilot, Served(address, logs=tmp_path) as station:
        pilot.steady = [lambda t: replace(samples.state(t), action=m.Action.HOLD, reason=MARKUP)]
        pilot.steady.append(lambda t: m.Picture(t, MARKUP, jpeg(), (samples.SEEN,)))
        pilot.say(
            m.Event(0, m.Severity.INFO, MARKUP),
            m.Checklist(0, (m.CheckResult(MARKUP, MARKUP),)),
            m.MissionStatus(0, MARKUP, m.Stage.PAUSED, MARKUP, MARKUP),
            m.MapLayer(0, MARKUP, (0.0, 0.0, 0.0), 0.05, jpeg()),
            m.Photo(0, MARKUP, jpeg()),
            m.Question(0, 5, MARKUP, (MARKUP, "no"), MARKUP),
        )
        page = open_page(station.url, **PHONE)
        places = "title supervisor events checks mission cameras key photos question-text logs"
        for place in places.split():
            expect(page.locator(f"#{place}")).to_contain_text(MARKUP)
        assert page.locator(".injected").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert TOKEN not in page.url
        expect(page.locator("#question-photo")).to_have_js_property("naturalWidth", 64)

        page.tap("#map")
        page.tap("#cancel")
        page.get_by_role("button", name=MARKUP).tap()
        until(lambda: pilot.orders)
        pilot.say(m.Question(0, 6, "Which digits?"))
        page.fill("#answer-text", "0451")
        page.press("#answer-text", "Enter")
        assert until(lambda: pilot.orders[1:] and pilot.orders) == [
            m.Answer(0.0, 5, MARKUP),
            m.Answer(0.0, 6, "0451"),
        ]
        pilot.say(m.Question(0, 0))
        expect(page.locator("#question")).to_be_hidden()


def test_it_says_when_it_is_locked_refused_stale_or_cut_off(address, pilot, open_page):
    with Served(address, believes="0.0.0.0") as station:
        page = open_page(station.url.partition("#")[0])
        link, land = page.locator("#link"), page.locator("[data-do=land]")
        expect(link).to_have_text("Locked")
        expect(land).to_be_disabled()
        page.fill("#token", station.url)
        page.press("#token", "Enter")
        expect(link).to_have_text("Live")

        pilot.steady.append(lambda t_s: m.Event(t_s, m.Severity.WARNING, "outside the fence"))
        expect(page.locator("#notice")).to_have_text("Outside the fence")

        pilot.say(m.MissionStatus(0, "route", m.Stage.WAITING))
        expect(page.locator("[data-do=start]")).to_be_enabled()
        pilot.say(m.Checklist(0, (m.CheckResult("sticks", "lower the throttle"),)))
        expect(page.locator("#checks")).to_have_text("✕ sticks")
        pilot.steady = [lambda t_s: samples.state(t_s, setpoint_m=None)]
        expect(page.locator("#checks")).to_have_text("✕ sticks: lower the throttle")

        pilot.steady = []
        expect(link).to_have_text("Stale")
        expect(page.locator("[data-do=start]")).to_be_disabled()
        land.click()
        assert until(lambda: pilot.orders) == [m.Operate(0.0, "land")]
    expect(link).to_have_text("Link lost")
    pilot.steady = [samples.state]
    with Served(address, believes="0.0.0.0", port=station.port):
        expect(link).to_have_text("Live")


def test_a_colour_is_picked_by_a_click_after_the_button(open_page, address):
    with Pilot(address) as pilot, Served(address) as station:
        pilot.steady.append(lambda t_s: m.Picture(t_s, "colour mask", jpeg()))
        page = open_page(station.url)
        expect(button := page.locator("#pick-colour")).to_be_enabled()
        box = (canvas := page.locator("#cameras canvas")).bounding_box()
        side_px = min(box["width"], box["height"])
        place = {"x": box["width"] / 2 - side_px / 4, "y": box["height"] / 2 + side_px / 4}
        canvas.click(position={"x": box["width"] / 2, "y": box["height"] / 2})
        button.click()
        canvas.click(position=place)
        (click,) = until(lambda: pilot.orders, meanwhile=lambda: page.wait_for_timeout(20))
        assert (click.right_share, click.down_share) == pytest.approx((0.25, 0.75), abs=0.02)


def comrade(name, position_m=(2.0, 0.0, 4.0), age_s=0.1, lease=m.Lease.UNWANTED, doing="search"):
    return m.Comrade(name, age_s, position_m, (0.0, 0.0, 0.0), True, doing, lease, 2)


def map_names(page):
    """What the next drawing of the map writes beside its comrades."""
    return sorted(text for text in page.evaluate(_MAP_TEXTS) if " · " in text)


_MAP_TEXTS = """() => new Promise((done) => {
    const pen = document.querySelector("#map").getContext("2d");
    const texts = [];
    pen.fillText = (text) => texts.push(String(text)) && setTimeout(() => done(texts));
})"""


def test_comrades_are_listed_and_drawn_only_with_a_fleet(open_page, address, pilot):
    with Served(address) as station:
        page = open_page(station.url, **PHONE)
        expect(page.locator("#link")).to_have_text("Live")
        expect(page.locator("#fleet-card")).to_be_hidden()
        assert map_names(page) == []

        others = (
            comrade("blue", lease=m.Lease.HELD, doing=MARKUP),
            comrade("green", (0.0, 2.0, 5.0), age_s=1000.0, lease=m.Lease.HELD),
            comrade(MARKUP, None),
        )
        fleet = m.Fleet(0.0, "red", m.Lease.WAITING, others, ("green", "white"), MARKUP)
        pilot.steady.append(lambda _: fleet)
        rows = [
            MARKUP,
            f"blue{MARKUP}Score 2Holds the lease",
            "Silent 10",
            "Waits for",
            "Never heard",
        ]
        expect(page.locator("#fleet li")).to_contain_text(rows)
        expect(page.locator("#fleet li", has_text="Holds")).to_have_count(1)
        expect(page.locator("#fleet-problem")).to_have_text(f"red: {MARKUP}")
        expect(page.locator("#key")).to_contain_text("keep-out 3 m")
        blue, green = map_names(page)
        assert (blue[:12], green[:25]) == ("blue · 4.0 m", "green · 5.0 m · silent 10")
        assert page.locator(".injected").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_each_of_several_pilots_is_named_drawn_once_and_commanded(open_page, address):
    names = ("red", "blue", "green")
    addresses = [address.with_name(name) for name in names]
    with ExitStack() as stack:
        pilots = [stack.enter_context(Pilot(each)) for each in addresses]
        page = open_page(stack.enter_context(StationProcess(addresses, None)).url)
        page.select_option("#vehicles", label="Vehicle 3")
        for name, pilot in zip(names, pilots, strict=True):
            others = tuple(comrade(other) for other in names if other != name)
            pilot.steady.append(
                partial(m.Fleet, name=name, lease=m.Lease.UNWANTED, others=others, silent=())
            )
        expect(page.locator("#vehicles option")).to_have_text(names)
        expect(page.locator("#fleet li")).to_contain_text(sorted(names))
        assert [text.split()[0] for text in map_names(page)] == ["blue", "red"]

        page.click("[data-do=hold]")
        until(lambda: pilots[2].orders, meanwhile=lambda: page.wait_for_timeout(20))
        page.get_by_role("button", name="blue").click()
        page.click("[data-do=land]")
        until(lambda: pilots[1].orders, meanwhile=lambda: page.wait_for_timeout(20))
        assert [[order.do for order in each.orders] for each in pilots] == [[], ["land"], ["hold"]]

        pilots[0].say(m.Question(0, 1, "Which?"))
        expect(page.locator("#fleet li", has_text="red")).to_contain_text("Asks a question")
