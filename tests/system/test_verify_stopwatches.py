"""Clocks that stand still, in UPPAAL models. The expected values are worked out by hand."""
import pytest

from test_verify_model import edge, model, template, verdict_lines


def verify(tandem, text, *queries, status):
    options = [word for query in queries for word in ("-q", query)]
    return tandem("verify", tandem.write("m.xml", text), *options, status=status)


def preempted(rate):
    """A job of 5 units is held up once, for 3 units, by one that arrives at time 2."""
    return model(
        "clock now, work, other; bool free = true;",
        template("Job", f"run: work <= 5 && {rate}, done", edge("run", "done", "work == 5")),
        template("Urgent", "wait: now <= 2, run: other <= 3, done",
                 edge("wait", "run", "now == 2", update="free = false, other = 0"),
                 edge("run", "done", "other == 3", update="free = true")))


@pytest.mark.parametrize("rate", ["work' == free", "free == work'", "(free || work' == 0)"])
def test_a_preempted_job_ends_later_by_the_time_it_stood_still(tandem, rate):
    result = verify(tandem, preempted(rate), "A[] Job.run imply now <= 8",
                    "E<> Job.done && now < 8", "A[] not Job.done", "sup{Job.run}: now", status=1)
    assert [line.split()[0] for line in verdict_lines(result)] == [
        "satisfied", "violated", "violated", "satisfied"]
    assert "at 8: Job.run -> done" in result.stdout and "now <= 8 (stopwatches" in result.stdout


def test_a_witness_may_need_a_fraction_of_a_time_unit(tandem):
    """x runs through both delays and y through the first, and z, reset between, equals y."""
    text = model("clock x, y, z;", template(
        "P", "a, b: y' == 0, c", edge("a", "b", update="z = 0"),
        edge("b", "c", "x == 1 && y - z == 0")))
    assert "at 1/2: P.a -> b" in verify(tandem, text, "E<> P.c", status=0).stdout


def test_a_state_that_only_the_zones_hold_is_inconclusive(tandem):
    """x = y + z always, which no zone can say."""
    text = model("clock x, y, z;", template("P", "a: z' == 0, b: y' == 0", edge("a", "b")))
    result = verify(tandem, text, "E<> x == 3 && y == 2 && z == 2", status=4)
    assert "may be satisfied" in result.stdout


def test_deadlock_and_liveness_are_refused_by_name(tandem):
    result = verify(tandem, preempted("work' == free"), "A[] not deadlock", "A<> Job.done",
                    status=4)
    assert result.stdout.count("with stopwatches are not supported") == 2


def test_a_rate_that_turns_out_to_be_two_is_an_error(tandem):
    text = model("clock x; int n = 1;", template("P", "a: x' == n", edge("a", "a", update="n = 2")))
    assert "rate is 2" in verify(tandem, text, "A[] x >= 0", status=2).stderr
