"""The UPPAAL models of the protocol: proved, able to fail, and true of real runs."""
import json
import re
import subprocess
from xml.sax.saxutils import escape

import pytest

from harness import BUILD, EXAMPLES, ROOT

CANONICAL = (ROOT / "formal/models/canonical.xml").read_text()
BUS = (ROOT / "formal/models/bus.xml").read_text()


def edited(model, *edits):
    for old, new in edits:
        assert escape(old) in model
        model = model.replace(escape(old), escape(new), 1)
    return model


def sized(discrete, continuous, model=BUS):
    return edited(model, ("int DISCRETE = 2", f"int DISCRETE = {discrete}"),
                  ("int CONTINUOUS = 2", f"int CONTINUOUS = {continuous}"))


def labelled(result, outcome):
    return set(re.findall(rf"^{outcome} .*\((P\d|Premise)\)", result.stdout, re.M))


@pytest.mark.parametrize("size", [(2, 3), (2, 2), (2, 1), (1, 3), (1, 2), (1, 1), None])
def test_every_property_is_proved_and_every_premise_is_reachable(tandem, size):
    model = sized(*size) if size else CANONICAL
    if size == (2, 3):  # The other sizes and the induction cover what this leaves out.
        model = edited(model, ("int WATCHED = 1", "int WATCHED = 0"))
    result = tandem("verify", tandem.write("model.xml", model))
    assert labelled(result, "satisfied") == {"P0", "P1", "P2", "P3", "P4", "Premise"}


CANONICAL_MUTANTS = [
    ("P0", "DiscNext >= td", "DiscNext > td"),
    ("P1", "StateEvent = 1,", "StateEvent = 0,"),
    ("P2", '"guard" x="790" y="130">StateEvent<', '"guard" x="790" y="130">true<'),
    ("P3", "tc = StateEvent ? tc : tcn", "tc = tcn"),  # the paper's own last edge
    ("P4", "NextTime = StEvTime", "NextTime = DiscNext"),
]


@pytest.mark.parametrize("broken, old, new", CANONICAL_MUTANTS)
def test_a_mutant_of_the_canonical_model_breaks_its_property(tandem, broken, old, new):
    model = CANONICAL.replace(old, new) if "<" in old else edited(CANONICAL, (old, new))
    result = tandem("verify", tandem.write("model.xml", model), status=1)
    assert broken in labelled(result, "violated")


def test_only_the_stronger_p4_sees_a_state_event_that_both_sides_take_late(tandem):
    model = edited(CANONICAL, ("StEvTime = tse", "StEvTime = tcn"))
    result = tandem("verify", tandem.write("model.xml", model), status=1)
    violated = [line for line in result.stdout.splitlines() if line.startswith("violated A[] (")]
    assert len(violated) == 1 and "SimDisc.Consume" in violated[0]


BUS_MUTANTS = [
    # One that cannot retreat is asked to.
    ("P0", [("return canRetreat(j) && !cBusy[j]", "return !cBusy[j]"),
            ("forall (j : cont_t) mayLead(j) || cTime[j] == now && cAgreed[j] == now", "true")]),
    # After time 0, no discrete simulator's own event is run.
    ("P0", [("return !dBusy[i] &&", "return (now == 0 || owed(i)) && !dBusy[i] &&")]),
    # Time moves on though a state event is owed.
    ("P1", [("t > now && idle() && !anyOwed()", "t > now && idle()"),
            ("cont_t) t <= cTime[j]", "cont_t) undelivered(j) || t <= cTime[j]")]),
    ("P2", [("legalRequest() && event", "legalRequest()")]),
    # The paper's tc = tcn after a state event.
    ("P3", [("Time = tc;", "tc = tcn; Time = tc;")]),
    # A run-ahead goes past a plant.
    ("P3", [("(forall (j : cont_t) until <= cTime[j])", "true")]),
    # A state event is handed over at the simulator's own next event.
    ("P4", [("td = asked;\n  next = asked;", "td = event ? (next <? STOP) : asked; next = td;")]),
]


@pytest.mark.parametrize("broken, edits", BUS_MUTANTS)
def test_a_mutant_of_the_many_party_model_breaks_its_property(tandem, broken, edits):
    result = tandem("verify", tandem.write("model.xml", edited(sized(1, 2), *edits)), status=1)
    assert broken in labelled(result, "violated")


def test_the_build_refuses_a_model_that_does_not_verify(tandem):
    def gate(model):
        return subprocess.run([BUILD / "tools/tandem-prove", tandem.write("model.xml", model)],
                              capture_output=True, text=True)

    assert gate(sized(1, 1)).returncode == 0
    refused = gate(edited(sized(1, 1), *BUS_MUTANTS[2][1]))
    assert refused.returncode == 1 and "violated" in refused.stderr


PROBE = """
#include <cstdio>
#include "original.hpp"
#include "mutant.hpp"
#define STOP_EARLY(space)                                                  \\
  try {                                                                    \\
    space::IContinu automaton({.CONTINUOUS = 1, .STOP = 9}, 0);            \\
    automaton.Until = 9;                                                   \\
    automaton.receive(space::Channel::Advance);                            \\
    automaton.send();                                                      \\
    automaton.Time = 4;                                                    \\
    automaton.StateEvent = true;                                           \\
    automaton.receive(space::Channel::DataFromCont);                       \\
    automaton.send();                                                      \\
    std::printf("reached %ld\\n", automaton.Time);                         \\
  } catch (const tandem::IllegalStep& error) { std::puts(error.what()); }
using namespace tandem;
int main() { STOP_EARLY(original) STOP_EARLY(mutant) }
"""


def test_an_edited_edge_changes_what_the_generated_interface_does(tandem):
    mutant = edited(BUS, ("event && tc <= tse && tse <= tcn", "event && tse == tcn"))
    for name, model in {"original": BUS, "mutant": mutant}.items():
        subprocess.run([BUILD / "tools/tandem-generate", tandem.write(f"{name}.xml", model),
                        tandem.folder / f"{name}.hpp", f"tandem::{name}", "CONTINUOUS,STOP",
                        "IContinu"], check=True)
    probe = tandem.folder / "probe"
    subprocess.run(["g++", "-std=c++20", "-I", ROOT, tandem.write("probe.cpp", PROBE), "-o", probe],
                   check=True)
    assert subprocess.check_output(probe, text=True).splitlines() == [
        "reached 4", "illegal step at IContinu.ReceiveDataFromCont: no edge is enabled"]


def cycles_of(trace):
    """For each cycle of a one-to-one run: the next event that the discrete side named, and where
    the plant stopped and why. A plant's pauses are not cycles."""
    records = [json.loads(line) for line in trace.splitlines()]
    stop, cycles, asked = records[0]["stop"], [], {}
    for record in records[1:-1]:
        if record["record"] != "reply":
            asked[record["member"]] = record
            continue
        request = asked[record["member"]]
        if request["record"] == "step":
            if cycles and cycles[-1]["end"] is None:  # a microstep: the plant was not asked
                cycles[-1].update(end=request["time"], until=request["time"], event=False)
            if cycles:
                cycles[-1].update(stepped=record["time"], consumed="state_event" in record)
            cycles.append({"next": min(record["next"], stop), "end": None})
        elif request["record"] == "advance" and "paused" not in record and not cycles[-1]["end"]:
            cycles[-1].update(end=record["time"], until=request["until"],
                              event="state_event" in record)
    return cycles[:-1]


def following(cycles):
    """canonical.xml with its simulators held to these cycles. Only the order of times matters to
    the model, so each time becomes its rank."""
    keys = ("next", "until", "end", "stepped")
    rank = {time: i for i, time in enumerate(sorted({0} | {c[k] for c in cycles for k in keys}))}
    columns = {key: [rank[c[key]] for c in cycles] for key in keys}
    columns |= {key: [int(c[key]) for c in cycles] for key in ("event", "consumed")}
    script = "".join(f"const int {key}_[{len(values) + 1}] = {{{str(values)[1:-1]}, 0}};\n"
                     for key, values in columns.items())
    return edited(
        CANONICAL,
        ("const int STOP = 8;", f"const int STOP = {len(rank)}; int k; bool ok = true; {script}"),
        ("const int period = 4;", "const int period = 0;"),
        ("DiscNext = (t + cycle) <? STOP", "DiscNext = next_[k]"),
        ("t = NextTime", f"t = NextTime, ok &= t == stepped_[k] && StateEvent == consumed_[k], "
                         f"k = (k + 1) <? {len(cycles)}"),
        ("t = ContUntil, Crossed = false",
         "t = ContUntil, Crossed = false, ok &= !event_[k] && t == end_[k] && t == until_[k]"),
        ("crossing >= t &&", "event_[k] && crossing == end_[k] && ContUntil == until_[k] && "
                             "crossing >= t &&"),
    ), f"E<> k == {len(cycles)} && ok"


def test_a_one_to_one_run_is_a_run_of_the_canonical_model(tandem):
    run = tandem.run(EXAMPLES / "thermostat", "--set", "system.sync=canonical")
    cycles = cycles_of(tandem("trace", run.out).stdout)
    assert sum(cycle["event"] for cycle in cycles) == 20 and len(cycles) == 40
    model, query = following(cycles)
    tandem("verify", tandem.write("model.xml", model), "-q", query)

    cycles[6]["stepped"] += 1
    model, query = following(cycles)
    tandem("verify", tandem.write("model.xml", model), "-q", query, status=1)
