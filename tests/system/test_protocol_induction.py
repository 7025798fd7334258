"""The safety parts of P1 to P4 for any number of simulators and any stop time, by induction."""
import pytest
import z3

from induction import Induction
from test_protocol import BUS, BUS_MUTANTS, edited

LEAST = {"DISCRETE": 1, "CONTINUOUS": 1}

HELPERS = [
    # The bus knows who is at work, and the two sorts never are at once.
    """forall (i : disc_t) dBusy[i] == SimDisc(i).Run && dBusy[i] == IDiscrete(i).WaitDataFromDisc
       && IDiscrete(i).Done == Bus.Done""",
    """forall (j : cont_t) cBusy[j] == !SimCont(j).Wait && IContinu(j).Done == Bus.Done
       && IContinu(j).SendDataToCont == SimCont(j).Solve
       && IContinu(j).WaitValues == SimCont(j).Answer""",
    "forall (i : disc_t) forall (j : cont_t) !(dBusy[i] && cBusy[j])",
    "Bus.Routing imply !cBusy[Bus.source]",
    # Discrete simulators are at or before the bus's time, and continuous ones at or after it.
    "forall (i : disc_t) SimDisc(i).t <= now",
    "forall (j : cont_t) now <= cTime[j] && now <= SimCont(j).t",
    # An open request is the same to the bus, the interface and the simulator.
    """forall (i : disc_t) dBusy[i] imply SimDisc(i).t == now && !dConsumed[i]
       && IDiscrete(i).event == dDue[i] && SimDisc(i).until == (aheadUntil > 0 ? aheadUntil : now)
       && !(dDue[i] && aheadUntil > 0)""",
    """forall (j : cont_t) SimCont(j).Solve imply SimCont(j).until == cAgreed[j]
       && IContinu(j).tcn == cAgreed[j]""",
    "forall (j : cont_t) SimCont(j).Answer imply SimCont(j).t == cAgreed[j]",
    # The state event that is routed is the one that the advance found.
    "forall (j : cont_t) SimCont(j).Solve imply !undelivered(j)",
    "Bus.Routing && Bus.occurred && Bus.source < WATCHED imply SimCont(Bus.source).crossed",
    # One that runs ahead is alone, and stays behind every continuous simulator.
    "forall (i : disc_t) forall (k : disc_t) aheadUntil > 0 && dBusy[i] && dBusy[k] imply i == k",
    "aheadUntil > 0 imply exists (i : disc_t) dBusy[i]",
    "forall (j : cont_t) aheadUntil > 0 imply aheadUntil <= cTime[j] && !cBusy[j]",
]


def test_the_safety_queries_are_inductive():
    induction = Induction(BUS, LEAST, HELPERS)
    assert {label[:2] for label, _ in induction.claims} == {"P1", "P2", "P3", "P4"}
    assert {"DISCRETE", "CONTINUOUS", "STOP", "WATCHED"} < set(induction.model.sizes)
    assert list(induction.failures()) == []


@pytest.mark.parametrize("edits", [edits for broken, edits in BUS_MUTANTS if broken != "P0"])
def test_a_mutant_has_a_counterexample_to_induction(edits):
    failures = Induction(edited(BUS, *edits), LEAST, HELPERS).failures()
    assert any(answer == z3.sat for _, _, answer in failures)
