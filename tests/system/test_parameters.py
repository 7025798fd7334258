"""Properties that name parameters."""
import pytest

RAMP = """
    [system]
    stop = 1
    [component.c]
    kind = "ode"
    parameters = { late = "early + 0.2", early = 0.1, open = [1, 2], twice = "2 * open" }
    states.x = 0
    derivatives.x = "1"
    outputs.x = "x"
    """
TIMER = """
    [system]
    stop = 1
    [component.c]
    kind = "devs"
    parameters = { delay = "250 ms", both = "2 * delay" }
    initial = "a"
    states = { a = "delay", b = "delay", c = "inf" }
    internal = [{ from = "a", to = "b" }, { from = "b", to = "c" }]
    [properties]
    on_time = "A[] c.c imply t >= c.both"
    later = "A[] c.c imply t > c.both"
    """


@pytest.mark.parametrize("flags, time", [([], "0.3"), (["--set", "c.early=0.5"], "0.7")])
def test_a_parameter_given_by_an_expression_is_exact(tandem, flags, time):
    result = tandem.run(RAMP, "--set", "properties.p=A[] t < c.late", *flags, status=1)
    assert f"at t = {time} s" in result.stdout
    assert result.final("c.x") == pytest.approx(1)


@pytest.mark.parametrize("command", ["run", "verify"])
def test_a_parameter_of_a_devs_model_may_be_a_duration(tandem, command):
    result = tandem(command, tandem.write("system.toml", TIMER), "--out", "out", status=1)
    assert (result.verdicts["on_time"], result.verdicts["later"]) == ("satisfied", "violated")


@pytest.mark.parametrize("name", ["open", "twice"])
def test_a_parameter_with_a_range_is_refused(tandem, name):
    result = tandem.run(RAMP, "--set", f"properties.p=A[] c.x < c.{name}", status=2)
    assert f"c.{name} has a range of values" in result.stderr
