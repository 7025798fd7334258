"""Every mutant of bus.xml fails a query, or has a reason. `./dev mutants` checks them all."""
import pytest

from mutation import mutants_of
from protocol_mutants import REASONS, SIZES, Judge, stale_reasons
from test_protocol import BUS
from uppaal_syntax import Parser, text_of

MUTANTS = {mutant.name: mutant for mutant in mutants_of(BUS)}
SPURIOUS_WAKE = MUTANTS["Bus.Routing.Wake: without occurred"]


@pytest.mark.parametrize("text", [
    "a || b && !(c || d[i][0])", "a - (b - 1) < f(c, !d)", "(forall (i : t) a[i] > 0) && b",
    "x = a ? b : 0", "(a || b) && (exists (i : t) !a || b)"])
def test_an_expression_is_written_with_the_brackets_that_it_needs(text):
    assert text_of(Parser(text).expression()) == text


def test_each_operand_comparison_and_update_of_an_edge_is_mutated():
    names = {name.split(": ")[1] for name in MUTANTS if name.startswith("Bus.Routing.Wake")}
    assert names == {"always", "never", "without occurred", "without !wakes[source][i]",
                     "wakes[source][i] for !wakes[source][i]", "without wakes[source][i] = true",
                     "wakes[source][i] = false for wakes[source][i] = true"}


def test_every_third_mutant_fails_a_query_or_has_a_reason():
    judge = Judge(SIZES[:1], with_induction=False)
    fates = {name: judge(mutant) for name, mutant in list(MUTANTS.items())[::3]}
    assert {name: fate for name, fate in fates.items() if "FAULT" in fate} == {}


def test_each_reason_names_a_mutant():
    assert stale_reasons(MUTANTS.values()) == []


def test_a_state_event_out_of_nothing_fails_a_safety_query_and_the_induction():
    assert Judge([], with_induction=True)(SPURIOUS_WAKE).endswith("and the induction")


def test_a_reason_for_a_mutant_that_dies_is_a_fault(monkeypatch):
    monkeypatch.setitem(REASONS, SPURIOUS_WAKE.name, {"same_states": False})
    assert "FAULT" in Judge(SIZES[:1], with_induction=False)(SPURIOUS_WAKE)
