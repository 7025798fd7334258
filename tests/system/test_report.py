"""report.html, as a browser shows it to someone with a mouse, and waves.vcd in GTKWave."""
import json
import math
import re
import shutil

import pytest
from pytest import approx

from browser import SHIFT, Browser
from harness import EXAMPLES, ROOT
from parts import wait_until
from test_systemc import probe, read_vcd

THERMOSTAT = (EXAMPLES / "first-system/system.toml").read_text()
SPIKE = """
[system]
stop = 1
connect = ["clock.tick -> plant.u"]
[component.clock]
kind = "sampled"
period = "10 us"
states = { k = 0 }
outputs = { tick = "if(k == 54321, 1000, if(k == 54323, -7, k % 2))" }
next = { k = "k + 1" }
[component.plant]
kind = "ode"
inputs = { u = 0 }
outputs = { y = "t" }
events.late = "t >= 0.876543"
"""
RED, ORANGE = [0xc6, 0x28, 0x28], [0xf0, 0xc9, 0xa0]
UNITS = {"s": 1, "ms": 1e-3}


def data_of(folder):
    page = (folder / "report.html").read_text()
    return json.loads(re.search(r'id="data">(.*?)</script>', page, re.S)[1])


class Report:
    """Finds times on the plots as a reader does, by the labels of their axes."""

    def __init__(self, browser, folder):
        self.browser = browser
        browser.open(folder / "report.html")

    def axes(self):
        """For each plot, its labels' times and the pixel columns of their middles."""
        plots = self.browser.each(".plot", """
            [...node.querySelectorAll(".dygraph-axis-label-x")].map((label) => {
              const box = label.getBoundingClientRect();
              return [...label.textContent.split(" "), box.x + box.width / 2];
            })""")
        return [[(float(time) * UNITS[unit], x) for time, unit, x in labels] for labels in plots]

    def axis(self):
        first, *others = self.axes()
        assert all(other == first for other in others), "the plots differ in their time axes"
        return first

    def span(self):
        return self.axis()[0][0], self.axis()[-1][0]

    def column(self, time):
        (early, left), *_, (late, right) = self.axis()[1:-1]  # those at the edges may be pushed in
        return left + (right - left) * (time - early) / (late - early)

    def place(self, plot, time, pixels_off=0):
        """Scrolls to the plot, and returns the point on the screen."""
        top = self.browser.evaluate(f"""{{
            const node = document.querySelectorAll(".plot")[{plot}];
            node.scrollIntoView({{ block: "nearest" }});
            node.getBoundingClientRect().y;
        }}""")
        return round(self.column(time)) + pixels_off, round(top) + 15

    def zoom(self, plot, start, end):
        self.browser.drag(self.place(plot, start), self.place(plot, end))

    def marks(self, colour):
        """For each plot, the pixel columns in which most of its height has this colour."""
        return self.browser.each(".plot canvas:first-of-type", f"""{{
            const {{ data, width, height }} =
              node.getContext("2d").getImageData(0, 0, node.width, node.height);
            const has = (x, y) => {colour}.every((own, i) => data[4 * (y * width + x) + i] === own);
            return [...Array(width).keys()]
              .filter((x) => [...Array(height).keys()].filter((y) => has(x, y)).length > height / 4)
              .map((x) => x + node.getBoundingClientRect().x);
        }}""")

    def picked(self):
        return float(self.browser.each("#time", "node.value")[0])

    def pick(self, plot, time, pixels_off=0):
        before = self.picked()
        self.browser.click(self.place(plot, time, pixels_off))
        wait_until(lambda: self.picked() != before)
        return self.picked()

    def messages(self):
        return self.browser.texts("#sequence text")

    def notice(self):
        return "".join(self.browser.texts(".notice:not([hidden])"))


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    started = Browser(tmp_path_factory.mktemp("browser"))
    yield started
    started.close()


@pytest.fixture
def browser(chromium):
    chromium.errors.clear()
    yield chromium
    assert chromium.errors == []


def test_a_run_is_drawn_with_its_verdicts_first_and_users_text_stays_text(tandem, browser):
    name = "</script><img/src=x>"
    Report(browser, tandem.run(THERMOSTAT + f'"{name}" = "A[] room.temp > 19"', status=1).out)
    assert browser.texts("h2") == [
        "Verdicts", "Signals", "Synchronization", "Connections", "Wall time"]
    assert browser.texts("h3") == ["roomtemp", "roomcoldhot", "relayheat"]
    assert browser.texts("tr:has(.violated) :is(td > b, code)") == [name, "A[] room.temp > 19"]
    [margin] = browser.texts("tr:has(.violated) .margin b")
    assert float(margin) == approx(9 * math.exp(-0.05 / 2) - 9, abs=1e-4)
    assert browser.texts("img") == []
    assert browser.texts("#connections text") == [
        "roomode", "cold", "hot", "heat", "relaydevs", "cold", "hot", "heat"]
    assert len(browser.texts("#connections svg > path")) == 3
    assert {"room", "relay"} < set(browser.texts("tr:has(.bar) td:first-child"))


def test_state_events_and_violations_are_marked_at_their_times_on_every_plot(tandem, browser):
    run = tandem.run(THERMOSTAT + 'late = "A[] t < 7.3"', status=1)
    report = Report(browser, run.out)
    events = sorted(run.times("room.cold") + run.times("room.hot"))
    assert report.marks(ORANGE) == [approx([report.column(time) for time in events], abs=2)] * 3
    assert report.marks(RED) == [approx([report.column(7.3)] * 2, abs=2)] * 3
    assert report.picked() == 7.3 and browser.texts(".mark") == ["late"]
    browser.press("Show")
    assert 6.5 < report.span()[0] < 7.3 < report.span()[1] < 8


def test_a_drag_zooms_or_pans_every_plot_and_a_double_click_or_the_button_undoes_it(
        tandem, browser):
    report = Report(browser, tandem.run(THERMOSTAT).out)
    whole, picked = report.axis(), report.picked()
    pictures = browser.each(".plot canvas:first-of-type", "node.toDataURL()")
    assert len(pictures) == 3 and report.span() == (0, 9)
    for plot in range(3):
        report.zoom(plot, 1.95, 3.05)
        assert report.span() == approx((2, 3))
        x, y = report.place(plot, 2.8)
        browser.drag((x, y), (report.place(plot, 2.2)[0], y + 9), modifiers=SHIFT)
        assert report.span() == approx((2.6, 3.6))
        if plot == 2:
            browser.press("Zoom out")
        else:
            browser.click(report.place(plot, 3), times=2)
        assert report.axis() == whole
        assert browser.each(".plot canvas:first-of-type", "node.toDataURL()") == pictures
    # Timers fire in order, so any that the clicks set has fired by the time that this one has.
    browser.evaluate("setTimeout(() => (window.isLater = true), DOUBLE_CLICK_MS)")
    wait_until(lambda: browser.evaluate("window.isLater"))
    assert report.picked() == picked


def test_a_click_near_an_event_shows_the_messages_around_it(tandem, browser):
    run = tandem.run(THERMOSTAT)
    report = Report(browser, run.out)
    assert report.picked() == approx(2 * math.log(10 / 9), abs=1e-6)
    hot, (switched, _) = run.times("room.hot")[6], run.events("relay.heat")[4]
    assert report.pick(1, hot, pixels_off=4) == hot  # the relay's answer is nearer, in another plot
    shown = report.messages()
    at = shown.index(f"t = {hot} s")
    assert shown[at - 1] == f"at {hot} s, hot fires" and shown[at + 1] == "step, hot = 1"
    assert browser.each("#sequence", "node.getBoundingClientRect().bottom <= innerHeight") == [True]
    report.zoom(0, 1.5, 3)
    assert report.pick(2, switched, pixels_off=-4) == switched
    assert "no next event, heat = 1" in report.messages()
    before = report.messages()
    browser.press("Later")
    assert report.messages() != before
    browser.press("Earlier")
    assert report.messages() == before and report.notice() == ""


def test_a_long_run_stays_small_and_keeps_its_peaks(tandem):
    run = tandem.run(SPIKE)
    assert (run.out / "report.html").stat().st_size < 2 << 20
    tick = next(series for series in data_of(run.out)["series"] if series["port"] == "tick")
    points = dict(zip(tick["points"][::2], tick["points"][1::2]))
    assert tick["count"] == 100000 and len(points) <= 24004
    assert (points[0.54321], points[0.54323]) == (1000, -7)


def test_a_burst_in_a_quiet_run_is_kept_whole(tandem):
    run = tandem.run(EXAMPLES / "bouncing-ball", "--stop", "1 h")
    floor = next(series for series in data_of(run.out)["series"] if series["port"] == "floor")
    assert floor["points"][::2] == run.times("ball.floor") and floor["count"] == 14


def test_a_long_run_has_the_messages_of_its_state_events_and_says_how_to_get_others(
        tandem, browser):
    run = tandem.run(SPIKE)
    report = Report(browser, run.out)
    assert report.picked() == 0
    assert report.pick(2, 0.876543, pixels_off=3) == 0.876543
    assert "at 0.876543 s, late fires" in report.messages() and report.notice() == ""
    assert any(browser.press("Earlier") or "\u22ee messages left out" in report.messages()
               for _ in range(4))

    browser.evaluate("const field = document.getElementById('time');"
                     "field.value = 0.54321; field.onchange()")
    assert "tandem report . --at 0.54321 " in report.notice()
    tandem("report", run.out, "--at", "0.54321")
    report = Report(browser, run.out)
    assert report.picked() == 0.54321 and report.notice() == ""
    assert "next event at 0.54322 s, tick = 1000" in report.messages()


def test_a_counterexample_is_drawn_state_by_state(tandem, browser):
    tandem("verify", EXAMPLES / "crossing/anyone.toml", "-q", "A[] !lights.walking", "--out", ".",
           status=1)
    report = Report(browser, tandem.folder)
    run = json.loads((tandem.folder / "verify.json").read_text())["verdicts"][0]["run"]
    assert browser.texts("h2") == ["Verdicts", "Counterexample to query1"]
    assert browser.texts(".steps td:last-child") == [step["text"] for step in run["steps"]]
    assert {"green", "amber", "walking"} <= set(browser.texts(".dygraph-axis-label-y"))
    assert report.marks(RED)[0] == approx([report.column(run["end"])] * 2, abs=2)


def test_a_counterexample_with_a_plant_is_drawn(tandem, browser):
    tandem("verify", EXAMPLES / "first-system", "-q", "A[] !relay.opening", "--out", ".", status=1)
    Report(browser, tandem.folder)
    assert browser.texts("h3") == ["roomtemp", "roomcoldhot", "relayheat"]
    assert "relay.opening" in browser.texts("td code")[0]
    run = json.loads((tandem.folder / "verify.json").read_text())["verdicts"][0]["run"]
    curve = run["curves"]["room.temp"]
    cooling = [(time, temp) for time, temp in curve if time <= run["steps"][0]["time"]]
    assert len(cooling) > 100 and curve[-1][0] == approx(run["end"])
    assert [temp for _, temp in cooling] == approx([10 + 10 * math.exp(-t / 2) for t, _ in cooling])
    assert browser.texts(".steps td:last-child") == ["cold = 1", "heat = 1", "hot = 1"]


def test_an_enclosure_is_drawn_around_the_exact_curve(tandem, browser):
    tandem("verify", EXAMPLES / "decay-enclosure", "--range", "decay.x", "--out", ".")
    report = Report(browser, tandem.folder)
    browser.mouse("Moved", report.place(0, 1.5))
    high, low, time = (float(re.search(r"[\d.]+", text)[0])
                       for text in browser.texts(".legend span"))
    assert time == 1.5 and low < 10 * math.exp(-1.5) < high < low + 0.4


def test_a_failed_run_has_a_report_and_a_folder_with_no_results_is_refused(tandem, browser):
    Report(browser, tandem.run(SPIKE.replace('"t"', '"sqrt(0.001 - t)"'), status=3).out)
    [error] = browser.texts(".error")
    assert error.startswith("Partial results: plant failed") and len(browser.texts(".plot")) == 3
    assert "no results" in tandem("report", ".", status=2).stderr


@pytest.mark.parametrize("lost", ["run.trace", "events.csv", "signals.csv"])
def test_a_report_is_drawn_from_what_is_left_of_the_results(tandem, browser, lost):
    run = tandem.run(THERMOSTAT)
    (run.out / lost).unlink()
    tandem("report", run.out)
    Report(browser, run.out)
    assert browser.texts("h2")[-1] == "Wall time" and "comfortable" in browser.texts("b")


def test_results_stored_in_format_1_are_drawn(tandem, browser):
    folder = shutil.copytree(ROOT / "tests/system/stored/format-1", tandem.folder / "stored")
    tandem("report", folder)
    assert len(Report(browser, folder).messages()) > 16 and browser.texts(".plot")


def test_gtkwave_reads_the_same_waveforms_as_the_tables_have(tandem):
    run = tandem.run(THERMOSTAT)
    scale, changes = read_vcd(run.out / "waves.vcd")
    assert scale == "1ps"
    assert [time / 1e12 for time, _ in changes["room.hot"] if time] == run.times("room.hot")
    assert [(time / 1e12, float(value)) for time, value in changes["relay.heat(value)"][1:]] == \
        run.events("relay.heat")
    waves = {time / 1e12: float(value) for time, value in changes["room.temp"]}
    assert waves == approx(dict(run.signal("room.temp")))


def test_gtkwave_reads_a_modules_own_signals_beside_those_of_the_run(tandem):
    run = tandem.run(probe(tandem, "count_inside", stop="250 ms", extra="waves = true",
                           system='resolution = "10 us"'))
    _, changes = read_vcd(run.out / "waves.vcd")
    assert changes["probe.count"] == [(0, "1111"), (10000, "1110"), (20000, "1101")]
    assert changes["plant.x"][-1] == (25000, "3.25")
