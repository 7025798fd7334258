"""run and verify judge each of the values that an event carries in one instant."""
import pytest

from test_verify_system import judged_alike, outcomes, verify

SENDER = """
    [component.%s]
    kind = "devs"
    outputs = ["o"]
    variables = { n = 0 }
    initial = "a"
    states = { a = 1, b = 0, c = "inf" }
    internal = [{ from = "a", to = "b", %s }, { from = "b", to = "c", %s }]
"""
RECEIVER = """
    [component.r]
    kind = "devs"
    inputs = ["i"]
    initial = "deaf"
    states = { deaf = "inf", heard = "inf" }
    external = [{ from = "deaf", on = "i", to = "heard" }]
"""
NOTHING = "set.n = 0"


def system(*components, links=()):
    return f"    [system]\n    stop = 3\n    connect = {list(links)}\n" + "".join(components)


@pytest.mark.parametrize("port, text", [
    ("d.o", system(SENDER % ("d", "emit.o = 7", "emit.o = 0.5"))),
    ("d.o", system(SENDER % ("d", "emit.o = [7, 0.5]", NOTHING))),
    ("r.i", system(SENDER % ("d", "emit.o = 7", NOTHING), SENDER % ("f", "emit.o = 0.5", NOTHING),
                   RECEIVER, links=["f.o -> r.i", "d.o -> r.i"]))],
    ids=["microsteps", "list", "senders"])
def test_every_form_sees_a_value_that_another_replaces(tandem, port, text):
    expected = {
        "A[] !(X == 7)": "v", "A[] X imply X == 7 || X == 0.5": "s",
        "E<> X == 7": "s", "E<> X == 0.5": "s", "E<> X == 7 && X == 0.5": "v",
        "E<> X == 7 && t <= 1": "s", "E<> X == 7 && t < 1": "v", "A[] X == 7 imply t > 1": "v",
        "A<> X == 7": "s", "A<> X == 3": "v", "E[] !(X == 7)": "v",
        "X == 7 --> X == 3 within 1 s": "v", "X == 7 --> X == 3": "v",
        "X == 7 --> X == 0.5 within 0 s": "s", "X == 7 --> X == 0.5": "s",
        "X == 0.5 --> X == 7 within 1 s": "v", "X == 0.5 --> X == 7": "v",
        "d.a --> X == 7 within 1 s": "s", "d.a --> X == 7 within 0.9 s": "v"}
    result = verify(tandem, text, *(query.replace("X", port) for query in expected))
    assert dict(zip(expected, outcomes(result))) == expected
    assert result.stdout.count("replay it with") == 8


def test_an_earlier_value_that_answers_starts_the_wait_anew(tandem):
    text = system("""
    [component.d]
    kind = "devs"
    outputs = ["o"]
    initial = "a"
    states = { a = 2 }
    internal = [{ from = "a", to = "a", emit.o = [1, 2, 3] }]
    """)
    result = verify(tandem, text, "d.o == 2 --> d.o == 1", "d.o == 3 --> d.o == 1 within 2 s",
                    "d.o == 2 --> d.o == 1 within 1.9 s")
    assert outcomes(result) == "ssv"
    assert "the wait is at most 2 s" in result.stdout


def test_a_value_is_computed_before_its_transition_and_judged_after(tandem):
    text = system(SENDER % ("d", 'emit.o = ["n + 7", 1], set.n = 5', NOTHING))
    assert outcomes(verify(tandem, text, "E<> d.o == 7 && d.n == 5 && d.b",
                           "E<> d.o == 7 && (d.n == 0 || d.a)", "E<> d.o == 12")) == "svv"


def test_the_input_of_a_part_is_judged_for_each_value(tandem):
    coupled = """
    [component.c]
    kind = "devs"
    inputs = ["i"]
    connect = ["i -> r.i"]
    """ + RECEIVER.replace("component.r]", "component.c.component.r]")
    text = system(SENDER % ("d", "emit.o = [7, 1]", NOTHING), coupled, links=["d.o -> c.i"])
    assert outcomes(verify(tandem, text, "A[] !(c.r.i == 7)", "A[] c.r.i == 7 imply c.r.heard",
                           "A[] !(c.r.i == 7 && d.a)")) == "vsi"


def test_what_cannot_be_followed_between_two_values_is_inconclusive(tandem):
    sender = SENDER % ("d", "emit.o = 1", "emit.o = [7, 0]")
    queries = ["A[] !(d.o == 7 && r.heard)", "E<> d.o == 1 && r.deaf", "A[] !(d.o == 3)"]
    # In a run, r takes the 1 before the 0 replaces the 7 only if r is first in the file.
    result = verify(tandem, system(RECEIVER, sender, links=["d.o -> r.i"]), *queries)
    assert outcomes(result) == "iss"
    assert "several values in one instant" in result.stdout
    result = verify(tandem, system(sender, RECEIVER, links=["d.o -> r.i"]), *queries)
    assert outcomes(result) == "sss"


@pytest.mark.parametrize("emits", [("emit.o = 7", "emit.o = 1"), ("emit.o = [7, 1]", NOTHING)])
def test_both_ends_of_a_connection_carry_the_same_values(tandem, emits):
    text = system(SENDER % ("d", *emits), RECEIVER, links=["d.o -> r.i"])
    assert judged_alike(tandem, text, "A[] d.o imply d.o == r.i", "E<> d.o == 1 && r.i == 7",
                        "E<> d.o == 7 && r.i == 7", "E<> d.o == 1 && r.i == 1") == "svss"


def test_a_value_is_not_mixed_with_the_microstep_that_replaces_it(tandem):
    text = system(SENDER % ("d", "emit.o = 7", "emit.o = 1"),
                  SENDER % ("f", "emit.o = 7", "emit.o = 1"))
    assert judged_alike(tandem, text, "A[] d.o imply d.o == f.o", "A[] f.o == 7 imply f.b",
                        "E<> f.o == 7 && d.o == 7", "f.o == 7 --> d.o == 7 within 0 s") == "ssss"


def test_a_response_in_the_instant_of_its_premise_counts_unless_a_state_says_otherwise(tandem):
    text = system(SENDER % ("server", "emit.o = 1", NOTHING),
                  SENDER % ("client", NOTHING, "emit.o = 1"))
    assert judged_alike(tandem, text, "client.o --> server.o within 1 s",
                        "client.c --> server.o within 1 s") == "sv"


def test_a_proof_about_a_plant_sees_each_value_too(tandem):
    text = system(SENDER % ("d", "emit.o = [7, 0]", NOTHING), """
    [component.p]
    kind = "ode"
    states = { x = 1 }
    derivatives = { x = "-x" }
    """)
    assert outcomes(verify(tandem, text, "A[] !(d.o == 3)")) == "s"
    for false in ["A[] !(d.o == 7)", "A[] d.o == 7 imply p.x > 2"]:
        assert outcomes(verify(tandem, text, false)) in ("v", "i")
