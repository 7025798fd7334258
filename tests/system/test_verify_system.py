"""Verifies and exports systems of DEVS models and automata."""
import json
import shlex
import xml.etree.ElementTree as ElementTree

import pytest

from harness import EXAMPLES
from test_devs import one

SERVER = """
    inputs = ["request"]
    outputs = ["reply"]
    initial = "idle"
    states = { idle = "inf", busy = "2 s" }
    internal = [{ from = "busy", to = "idle", emit = { reply = 0 } }]
    external = [{ from = "idle", on = "request", to = "busy" }%s]
"""
RESTART = ', { from = "busy", on = "request", to = "busy" }'


def verify(tandem, text, *queries, status=None):
    path = tandem.write("system.toml", text) if isinstance(text, str) else text
    return tandem("verify", path, *(word for query in queries for word in ("-q", query)),
                  status=status)


def outcomes(result):
    return "".join(outcome[0] for outcome in result.verdicts.values())


def judged_alike(tandem, text, *formulas):
    """The outcomes that both a run and verify give, for a system with a single behaviour."""
    names = [f"p{i}" for i in range(len(formulas))]
    lines = "".join(f'{name} = "{formula}"\n' for name, formula in zip(names, formulas))
    components = text.partition("[properties]")[0]
    path = tandem.write("system.toml", f"{components}\n[properties]\n{lines}")
    proved, run = verify(tandem, path), tandem.run(path, status=None)
    assert proved.verdicts == {name: run.verdicts[name] for name in names}, (proved, run)
    return outcomes(proved)


def replay(tandem, result, status):
    """Runs the command that the last counterexample prints."""
    command = result.stdout.rsplit("replay it with: ", 1)[1].splitlines()[0]
    return tandem.run(tandem.folder / shlex.split(command)[2], *shlex.split(command)[3:],
                      status=status)


@pytest.mark.parametrize("example", ["crossing", "elevator", "two-elevators",
                                     "two-elevators/automata.toml"])
def test_the_examples_are_proved(tandem, example):
    assert set(outcomes(verify(tandem, EXAMPLES / example, status=0))) == {"s"}


@pytest.mark.parametrize("example, query", [
    ("crossing", "lights.queued --> lights.walking within 45.999 s"),
    ("elevator", "controller.starting --> controller.standby within 10 s"),
    ("two-elevators/automata.toml",
     "building.controller.MM --> !building.controller.MM within 3.8 s")])
def test_the_bounds_of_the_examples_are_tight(tandem, example, query):
    assert "can take longer" in verify(tandem, EXAMPLES / example, query, status=1).stdout


def test_a_counterexample_tells_states_and_seconds_and_replays(tandem):
    result = verify(tandem, EXAMPLES / "crossing" / "anyone.toml", status=1)
    assert outcomes(result) == "svs"
    assert "lights: walking -> queued on button" in result.stdout
    assert "the wait is at most 33 s" in result.stdout
    replayed = replay(tandem, result, 1).verdicts
    assert (replayed["served"], replayed["served_sooner"]) == ("satisfied", "violated")


def test_the_epuck_controller_does_not_handle_the_reading_of_the_chapter(tandem):
    result = tandem("verify", EXAMPLES / "e-puck" / "any-obstacle.toml", "--out", "found", status=1)
    found = json.loads((tandem.folder / "found/verify.json").read_text())
    steps = found["verdicts"][0]["run"]["steps"]
    assert (steps[-1]["kind"], steps[-1]["from"]) == ("ignored", "forward")
    assert steps[-1]["values"] == {"ir0": 5, "ir1": 1, "ir2": 1, "ir5": 1, "ir6": 1, "ir7": 1}
    assert replay(tandem, result, 1).verdicts["handled"] == "violated"


def test_a_flood_of_inputs_in_finite_time_does_not_refute_liveness(tandem):
    queries = ["m.busy --> m.idle", "m.request --> m.reply within 2 s", "A<> m.busy", "E[] m.idle",
               "A[] not m.ignored", "E<> m.reply == 0", "E<> m.reply == 1", "E<> m.reply && t < 2"]
    assert outcomes(verify(tandem, one(SERVER % ""), *queries)) == "ssvsvsvv"
    starved = verify(tandem, one(SERVER % RESTART), *queries)
    assert outcomes(starved) == "vvvsssvv"
    assert "can repeat for ever" in starved.stdout


def test_two_unconnected_inputs_may_arrive_together(tandem):
    result = verify(tandem, one("""
        inputs = ["a", "b"]
        initial = "idle"
        states = { idle = "inf", brief = 0, both = "inf" }
        internal = [{ from = "brief", to = "idle" }]
        external = [{ from = "idle", on = "b", to = "brief" },
                    { from = "brief", on = "a", to = "both" }]
    """, properties='apart = "A[] not m.both"'), status=1)
    assert replay(tandem, result, 1).verdicts["apart"] == "violated"


def test_an_input_takes_every_value_of_its_range_and_no_other(tandem):
    model = """
        inputs = %s
        variables.square = 0
        initial = "s"
        states.s = "inf"
        external = [{ from = "s", on = "n", to = "s", set.square = "value^2 / 4" }]
    """
    queries = ["E<> m.square == 2.25", "E<> m.square == 12.25", "E<> m.square > 12.25"]
    assert outcomes(verify(tandem, one(model % "{ n.range = [-3, 7] }"), *queries)) == "ssv"
    assert "needs a range" in verify(tandem, one(model % '["n"]'), *queries, status=2).stderr


def test_an_unconnected_signal_may_keep_a_first_value_that_is_no_whole_number(tandem):
    assert judged_alike(tandem, one("""
        signals.s.initial = 0.5
        initial = "a"
        states = { a = 1, b = "inf", c = "inf" }
        internal = [{ from = "a", when = "s > 0 && s < 1", to = "b" }, { from = "a", to = "c" }]
    """), "A[] not m.b") == "v"


def test_ignored_compares_like_any_other_event(tandem):
    assert judged_alike(tandem, one(SERVER % RESTART), "A[] not m.ignored",
                        "E<> m.ignored == 0") == "sv"


def test_a_signal_that_feeds_itself_is_followed(tandem):
    assert judged_alike(tandem, """
        [system]
        stop = 5
        connect = ["m.next -> m.n"]
        [component.m]
        kind = "devs"
        signals = ["n"]
        outputs = ["next"]
        initial = "s"
        states.s = 1
        internal = [{ from = "s", when = "n < 3", to = "s", emit.next = "n + 1" }]
    """, "E<> m.next == 3", "E<> m.next == 4") == "sv"


def test_fractions_are_computed_as_a_run_computes_them(tandem):
    system = one("""
        variables.x = { initial = 0, range = [0, 1] }
        initial = "s"
        states = { s = "0.25 + x / 2", full = "inf" }
        internal = [{ from = "s", when = "x < 0.5", to = "s", set.x = "x + 0.25" },
                    { from = "s", to = "full" }]
    """, properties='early = "E<> m.full && t < 1.125"\nexact = "E<> m.full && t <= 1.125"')
    assert verify(tandem, system).verdicts == {"early": "violated", "exact": "satisfied"}


COUNTER = """
    variables.n = %s
    initial = "s"
    states.s = %s
    internal = [{ from = "s", to = "s", set.n = "n + 1" }]
"""


def test_a_range_that_is_left_is_a_violation_and_spoils_the_proofs(tandem):
    system = one(COUNTER % ("{ range = [0, 3] }", 1), properties='low = "A[] m.n <= 3"')
    result = verify(tandem, system, status=1)
    assert result.verdicts == {"low": "inconclusive", "in_range": "violated"}
    assert "at 4 s, m.n leaves its range [0, 3]" in result.stdout
    assert "m.n becomes 4" in replay(tandem, result, 3).stderr


def test_a_counter_with_no_range_matters_only_if_something_reads_it(tandem):
    assert outcomes(verify(tandem, one(COUNTER % (0, 1)), "A[] m.s", status=0)) == "s"
    result = verify(tandem, one(COUNTER % (0, 1)), "A[] m.n >= 0", status=4)
    assert "declare its range" in result.stdout


@pytest.mark.parametrize("false", ["A[] m.n < 40000 || t < 1", "A<> m.n < 0",
                                   "m.n > 40000 --> m.n < 0 within 1 s"])
def test_no_form_of_property_is_proved_by_cutting_a_counter_short(tandem, false):
    system = one((COUNTER % (0, 1)).replace("n + 1", "n + 1000"))
    assert verify(tandem, system, false, status=4).verdicts == {"query1": "inconclusive",
                                                                "in_range": "inconclusive"}


def test_a_zero_time_loop_is_found(tandem):
    result = verify(tandem, one(COUNTER % (0, 0)), status=1)
    assert result.verdicts == {"no_zero_time_loop": "violated"}
    assert len(result.stdout.splitlines()) < 20
    replay(tandem, result, 3)


@pytest.mark.parametrize("invariant, guard, stuck", [
    ("x <= 2", "x >= 2", False), ("x <= 2", "x > 2", True), ("x < 2", "x > 1", False),
    ("x < 2", "x >= 2", True), ("x <= 2", "x <= 1", True)])
def test_an_automaton_that_cannot_leave_in_time_is_stuck(tandem, invariant, guard, stuck):
    result = verify(tandem, one(f"""
        clocks = ["x"]
        initial = "s"
        states.s = "{invariant}"
        transitions = [{{ from = "s", to = "s", when = "{guard}", reset = "x" }}]
    """).replace('"devs"', '"automaton"'), "A[] not deadlock", status=int(stuck))
    if stuck:
        assert result.verdicts == {"query1": "violated", "no_time_lock": "violated"}
        assert "stuck in s" in replay(tandem, result, 3).stderr


def leaves_before_two_seconds(target):
    return one(f"""
        clocks = ["x"]
        initial = "s"
        states = {{ s = "x < 2", done = true }}
        transitions = [{{ from = "s", to = "{target}" }}]
    """).replace('"devs"', '"automaton"')


def test_a_strict_invariant_is_never_seen_at_its_bound(tandem):
    assert outcomes(verify(tandem, leaves_before_two_seconds("done"), "E<> m.s && t >= 2",
                           "A[] m.s imply t < 2", "E<> m.s && t > 1.999")) == "vss"


def test_an_automaton_that_can_only_circle_before_a_strict_bound_proves_nothing(tandem):
    result = verify(tandem, leaves_before_two_seconds("s"), "A<> m.done", status=1)
    assert result.verdicts == {"query1": "inconclusive", "no_zero_time_loop": "violated"}
    assert "settle" in replay(tandem, result, 3).stderr


@pytest.mark.parametrize("when, verdict", [("e > 5", "s"), ("e < 5", "v"), ("value > 3", "v")])
def test_a_deadlock_is_where_no_input_can_be_taken_any_more(tandem, when, verdict):
    system = one(f"""
        inputs.go.range = [0, 3]
        initial = "s"
        states.s = "inf"
        external = [{{ from = "s", on = "go", when = "{when}", to = "s" }}]
    """)
    assert outcomes(verify(tandem, system, "A[] not deadlock")) == verdict


def test_a_model_that_computes_with_time_runs_but_is_not_verified(tandem):
    system = one(COUNTER.replace("n + 1", "e") % ("{ range = [0, 5] }", 1))
    tandem.run(system)
    assert "system.toml:9: cannot verify this" in verify(tandem, system, status=2).stderr


def test_names_that_uppaal_reserves_are_free_to_use(tandem):
    system = """
        [system]
        stop = 1
        connect = ["Bus.int -> chan.wake"]
        [component.Bus]
        kind = "devs"
        outputs = ["int"]
        initial = "int"
        states = { int = 1, clock = "inf" }
        internal = [{ from = "int", to = "clock", emit = "int" }]
        [component.chan]
        kind = "devs"
        inputs = ["wake"]
        variables.step = 0
        initial = "value"
        states = { value = "inf", e = "inf" }
        external = [{ from = "value", on = "wake", to = "e", set.step = 1 }]
        [properties]
        "a<b>/c" = "Bus.states.int --> chan.e && chan.step == 1 within 1 s"
    """
    assert outcomes(verify(tandem, system)) == "s"
    tandem("export", "system.toml", "-o", "model.xml")
    assert "violated" not in tandem("verify", "model.xml").stdout


@pytest.mark.parametrize("example", ["crossing/anyone.toml", "elevator",
                                     "e-puck/any-obstacle.toml"])
def test_the_exported_automata_have_the_same_verdicts(tandem, example):
    tandem("export", EXAMPLES / example, "-o", "model.xml")
    exported = json.loads(tandem("verify", "model.xml", "--json", status=None).stdout)["verdicts"]
    direct = verify(tandem, EXAMPLES / example).verdicts
    assert [verdict["outcome"] for verdict in exported] == [*direct.values(), "satisfied"]


def test_the_export_keeps_the_names_and_gives_each_location_and_label_its_own_place(tandem):
    tandem("export", EXAMPLES / "crossing", "-o", "model.xml")
    templates = ElementTree.parse(tandem.folder / "model.xml").findall("template")
    lights = next(template for template in templates if template.findtext("name") == "lights")
    assert {name.text for name in lights.findall("location/name")} == {
        "green", "waiting", "amber", "walking", "queued"}
    for template in templates:
        places = [(node.get("x"), node.get("y")) for node in template.iter() if node.get("x")]
        assert len(places) == len(set(places))


def test_the_drawing_shows_the_network_and_its_state_machines(tandem):
    tandem("export", EXAMPLES / "two-elevators" / "automata.toml", "-o", "building.dot")
    drawing = (tandem.folder / "building.dot").read_text()
    assert drawing.count("{") == drawing.count("}") == 6
    assert '"building.first.done out" -> "building.controller.done1 in"' in drawing
    assert '.moving" -> "building.first.idle" [label="[c >= 1]\\n!done = 1"' in drawing
