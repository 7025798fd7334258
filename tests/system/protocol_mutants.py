#!/usr/bin/python3
"""Holds every mutant of bus.xml against its queries, and those that break safety against the
induction too. A mutant that survives needs a reason in bus_survivors.toml."""
import re
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter, namedtuple
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import TANDEM
from induction import Induction
from mutation import mutants_of
from test_protocol import BUS, sized
from test_protocol_induction import HELPERS, LEAST

# Discrete and continuous simulators, from the cheapest search on.
SIZES = [(1, 1), (2, 1), (1, 2)]
GROUPS = tomllib.loads(Path(__file__).with_name("bus_survivors.toml").read_text())["survivors"]
REASONS = {name: group for group in GROUPS for name in group["mutants"]}

Search = namedtuple("Search", "holds is_safe states")


def search(xml, size):
    with tempfile.NamedTemporaryFile("w", suffix=".xml") as file:
        file.write(sized(*size, xml))
        file.flush()
        done = subprocess.run([TANDEM, "verify", file.name, "--stats"], capture_output=True,
                              text=True, timeout=600)
    # A mutant that does not compile, or that meets a limit, would prove nothing.
    states = re.search(r"^query 1: \d+ states explored, (\d+) stored", done.stderr, re.M)
    assert states and done.returncode in (0, 1, 2), done.stderr
    unsafe = re.search(r"^violated A\[\] .*\(P[1-4]\)$", done.stdout, re.M)
    return Search(done.returncode == 0, not unsafe, int(states[1]))


class Judge:
    """Gives what became of a mutant. That starts with "FAULT" if it is not as it should be."""

    def __init__(self, sizes_for_survivors, with_induction):
        self.states = {size: search(BUS, size).states for size in sizes_for_survivors}
        self.with_induction = with_induction

    def __call__(self, mutant):
        return self.survivor(mutant) if mutant.name in REASONS else self.victim(mutant)

    def survivor(self, mutant):
        group = REASONS[mutant.name]
        for size, states in self.states.items():
            found = search(mutant.xml, size)
            if not found.holds:
                return f"FAULT: it has a reason to survive, and fails a query at {size}"
            if group["same_states"] and found.states != states:
                return f"FAULT: it has {found.states} states at {size}, and the model {states}"
        return "survives, with " + ("the same" if group["same_states"] else "other") + " states"

    def victim(self, mutant):
        for size in SIZES:
            found = search(mutant.xml, size)
            if not found.is_safe and self.with_induction:
                if not any(Induction(mutant.xml, LEAST, HELPERS).failures()):
                    return "FAULT: it breaks a safety query, and passes the induction"
                return f"fails a safety query at {size}, and the induction"
            if not found.holds:
                return f"fails a query at {size}"
        return "FAULT: it survives; add a query to bus.xml, or a reason to bus_survivors.toml"


def stale_reasons(mutants):
    return sorted(REASONS.keys() - {mutant.name for mutant in mutants})


def main():
    mutants = list(mutants_of(BUS))
    faults = [f"{name}: FAULT: there is no such mutant" for name in stale_reasons(mutants)]
    fates = Counter()
    with ProcessPoolExecutor() as pool:
        for mutant, fate in zip(mutants, pool.map(Judge(SIZES, with_induction=True), mutants)):
            print(f"{mutant.name}: {fate}", flush=True)
            fates[fate] += 1
            faults += [f"{mutant.name}: {fate}"] if "FAULT" in fate else []
    for fate, count in sorted(fates.items()):
        print(f"{count:4} {fate}")
    print(*faults, f"{len(mutants)} mutants, {len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
