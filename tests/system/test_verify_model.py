"""`tandem verify` on UPPAAL models: the language, the semantics, refusals and limits."""
import json
import re
import sys
from xml.sax.saxutils import escape

import pytest

from harness import ROOT

LABELS = ("select", "guard", "synchronisation", "assignment")


def edge(source, target, guard="", sync="", update="", select=""):
    labels = "".join(f'<label kind="{kind}">{escape(text)}</label>'
                     for kind, text in zip(LABELS, (select, guard, sync, update)) if text)
    return f'<transition><source ref="{source}"/><target ref="{target}"/>{labels}</transition>\n'


def template(name, places, *edges, parameters="", local=""):
    """`places` is "a, b: x <= 3, c: urgent, d: branchpoint"; the first is the initial one."""
    parts = [[word.strip() for word in place.split(":", 1)] + [""] for place in places.split(",")]
    text = (f"<template><name>{name}</name><parameter>{escape(parameters)}</parameter>"
            f"<declaration>{escape(local)}</declaration>\n")
    for place, mark, *_ in parts:
        tag = "branchpoint" if mark == "branchpoint" else "location"
        inner = (f"<{mark}/>" if mark in ("urgent", "committed") else "" if tag != "location"
                 else f'<label kind="invariant">{escape(mark)}</label>')
        text += f'<{tag} id="{place}"><name>{place}</name>{inner}</{tag}>\n'
    return text + f'<init ref="{parts[0][0]}"/>\n' + "".join(edges) + "</template>\n"


def model(declarations, *templates, system=None, queries=()):
    names = ", ".join(re.findall(r"<template><name>(\w+)", "".join(templates)))
    listed = "".join(f"<query><formula>{escape(formula)}</formula><comment>{comment}</comment>"
                     "</query>\n" for formula, comment in queries)
    return (f"<nta><declaration>{escape(declarations)}</declaration>\n{''.join(templates)}"
            f"<system>{escape(system or f'system {names};')}</system>\n"
            f"<queries>{listed}</queries></nta>\n")


def one_step(declarations, **labels):
    return model(declarations, template("P", "a, b", edge("a", "b", **labels)))


@pytest.fixture
def verify(tandem):
    def run(text, *queries, flags=(), status=None):
        options = [word for query in queries for word in ("-q", query)]
        return tandem("verify", tandem.write("m.xml", text), *options, *flags, status=status)
    return run


@pytest.fixture
def check(verify):
    def run(text, holds=(), fails=()):
        result = verify(text, *holds, *fails, status=1 if fails else 0)
        assert verdict_lines(result) == ([f"satisfied {query}" for query in holds]
                                         + [f"violated {query}" for query in fails])
    return run


def verdict_lines(result):
    return [line for line in result.stdout.splitlines() if not line.startswith(" ")]


LIBRARY = """
const int N = 4;
typedef int[1, N] id_t;
typedef scalar[3] token_t;
typedef struct { int key; bool seen[2]; } item_t;
const item_t items[2] = {{7, {true, false}}, {8, {false, true}}};
item_t held;
int table[id_t] = {5, 3, 9, 1};
int grid[2][token_t];
int n;
bool flag;
int minus(int a, int b) { return a - b; }
void swap(int &a, int &b) { int c = a; a = b; b = c; }
void sort(int &v[id_t]) {
  for (i : id_t) { int j; for (j = N; j > i; j--) if (v[j] < v[j - 1]) swap(v[j], v[j - 1]); }
}
int gcd(int a, int b) { while (b != 0) { int r = a % b; a = b; b = r; } return a; }
int digits(int a) { int count; do { a /= 10; ++count; } while (a > 0); return count; }
int spoil(item_t copy) { copy.key = 0; return copy.key; }
item_t make(int key) { item_t made = {key, {true, true}}; return made; }
int find(int wanted) { for (i : id_t) { if (table[i] == wanted) return i; } return -1; }
bool has_root(int square) { return exists (i : int[0, 99]) i * i == square; }
int gauss() { return sum (i : int[1, 100]) i; }
const int SIZE = gcd(12, 18);
int sized[SIZE];
"""


@pytest.mark.parametrize("update, claim", [
    ("n = 7 / -2 * 10 + -7 % 3", "n == -31"),
    ("n = 1 << 4 >> 1 | 1, n ^= 3, n &= ~2", "n == 8"),
    ("n = (8 <? 12) + (8 >? 12) + 2 ** 3 + abs(-1)", "n == 29"),
    ("n := 1, n = n++ + 10, n += ++table[1]", "n == 17 && table[1] == 6"),
    ("flag = 5, n = (5 == true) + flag", "n == 1"),
    ("(flag ? n : table[4]) = 2", "n == 0 && table[4] == 2"),
    ("n = minus(minus(9, 1), minus(5, 2))", "n == 5"),
    ("sort(table)", "forall (i : id_t) i > 1 imply table[i - 1] < table[i]"),
    ("n = gcd(84, 36) * 10 + digits(12345) + digits(0)", "n == 126"),
    ("held = items[1], n = spoil(held)", "held == items[1] && held != items[0] && held.seen[1]"),
    ("held = make(4), n = make(2).key - make(1).key", "held.key == 4 && n == 1"),
    ("n = find(9) * 10 + find(2), flag = has_root(49) && !has_root(50)", "n == 29 && flag"),
    ("n = gauss(), sized[5] = 1", "n == 5050 && (sum (i : id_t) table[i]) == 18"),
    ("grid[1][2] = 3, grid[0] = grid[1]", "grid[0][2] == 3 && grid[0][1] == 0"),
])
def test_expressions_and_functions(check, update, claim):
    check(one_step(LIBRARY, update=update), holds=[f"A[] P.b imply ({claim})", "E<> P.b"])


def test_parameters_and_partial_instantiation(check):
    adder = template("Adder", "a, b", edge("a", "b", update="total += step * weight, step = 0"),
                     parameters="int &total, int step, const int weight",
                     local="int twice() { return 2 * step; }")
    system = """int left, right[2];
                Half(int &t, const int[1, 2] k) = Adder(t, k, 10);
                Many(const int[1, 2] k, const int[0, 1] side) = Half(right[side], k);
                One = Half(left, 2);
                system One, Many;"""
    check(model("", adder, system=system),
          holds=["E<> left == 20 && right[0] == 30 && right[1] == 10", "E<> One.twice() == 4",
                 "A[] forall (k : int[1, 2]) Many(k, 0).a imply Many(k, 0).step == k",
                 "E<> forall (k : int[1, 2]) k > 1 imply Many(k - 1, 1).b"],
          fails=["E<> right[0] > 30"])


def test_the_sender_updates_first_then_receivers_in_system_order(check):
    def party(name, sync, digit):
        return template(name, "a, b", edge("a", "b", sync=sync, update=f"n = 10 * n + {digit}"))
    check(model("int n; broadcast chan c;", party("A", "c?", 1), party("S", "c!", 2),
                party("B", "c?", 3), system="system B, S, A;"), holds=["A[] n == 0 || n == 231"])


def test_select_picks_channels_and_clocks(check):
    sender = template("S", "a, b", edge("a", "b", "x[i] >= i", "c[i]!", "n = i", "i : int[1, 2]"))
    receiver = template("R", "a, b", edge("a", "b", sync="c[id]?", update="x[id] = 0"),
                        parameters="const int[0, 2] id")
    check(model("chan c[3]; clock x[3]; int n;", sender, receiver),
          holds=["A[] R(2).b imply n == 2 && x[0] - x[2] >= 2", "E<> R(1).b && x[0] == 1"],
          fails=["E<> R(0).b"])


def test_a_meta_variable_carries_a_payload_and_is_no_part_of_the_state(verify):
    text = model("meta int sent; meta int steps; int[0, 3] got; chan c;",
                 template("S", "a", edge("a", "a", "", "c!", "sent = i, steps++", "i : int[0, 3]")),
                 template("R", "a", edge("a", "a", sync="c?", update="got = sent")))
    result = verify(text, "sup: got", flags=["--stats"], status=0)
    assert result.stdout == "satisfied sup: got = 3\n"
    assert " 4 stored" in result.stderr


def test_deadlock_is_per_valuation(check):
    text = model("clock x;", template("P", "a, b", edge("a", "b", "x <= 2"), edge("b", "b")))
    check(text, holds=["A[] deadlock == (P.a && x > 2)", "E<> deadlock"],
          fails=["E<> deadlock && x <= 2"])


def test_liveness_counts_idling_deadlocked_and_zeno_runs(verify):
    endings = {"a, b": "time can pass for ever", "a: x < 1, b": "a deadlock",
               "a: urgent, b": "repeat for ever"}
    for places, ending in endings.items():
        edges = [edge("a", "b", "x >= 1")] + [edge("a", "a")] * ("urgent" in places)
        text = model("clock x;", template("P", places, *edges))
        assert ending in verify(text, "A<> P.b", status=1).stdout
    forced = model("clock x;", template("P", "a: x <= 1, b", edge("a", "b", "x >= 1")))
    verify(forced, "A<> P.b", "P.a --> P.b && x == 1", status=0)


def test_sup_and_inf(verify):
    laps = template("P", "a: x < 5, b: urgent, c: x <= 1",
                    edge("a", "a", "x > 2 && n < 40", update="x = 0, n++"),
                    edge("a", "b", "n == 40"), edge("b", "c", update="x = 0"),
                    edge("c", "c", "x == 1", update="x = 0"))
    result = verify(model("clock x, t; int n;", laps), "sup{P.b}: t, n", "inf{P.b}: t, x",
                    "sup: t", "sup{n > 40}: t", status=0)
    assert verdict_lines(result) == [
        "satisfied sup{P.b}: t, n < 205, = 40", "satisfied inf{P.b}: t, x > 80, = 0",
        "satisfied sup: t unbounded", "satisfied sup{n > 40}: t no state satisfies the condition"]


def test_large_constants_initial_clock_values_and_branchpoints(check):
    text = model("clock x = 2000000000, y; int n;",
                 template("P", "a, b, fork: branchpoint",
                          edge("a", "fork", "x == 2147483647", update="n = 1"),
                          edge("fork", "b", update="n *= 2"), edge("fork", "b", update="n *= 3")))
    check(text, holds=["E<> n == 3 && y == 147483647", "E<> n == 2"],
          fails=["E<> n == 1", "E<> P.b && y < 147483647"])


def test_the_syntax_from_before_uppaal_4(check):
    old = template("T", "a, b", edge("a", "b", "x >= wait, n == 0", update="n := id"),
                   parameters="int n; const id, wait", local="clock x;")
    check(model("const K 2; int v := 0;", old, system="P := T(v, 7, K); system P;"),
          holds=["E<> v == 7"], fails=["E<> P.b and P.x < 2"])


def test_a_trace_has_concrete_times(verify):
    edges = edge("a", "b", "x == 3", update="n = 4"), edge("b", "c", "x > 3 && x < 4")
    text = model("clock x; int n;", template("P", "a, b, c", *edges))
    assert verify(text, "A[] not P.c", status=1).stdout.splitlines() == [
        "violated A[] not P.c", "  start: P.a", "  at 3: P.a -> b; n = 4", "  at 7/2: P.b -> c",
        "  at 7/2: in P.c; n = 4, x = 7/2"]


@pytest.mark.parametrize("update, cause", [
    ("n = 4", "4 is out of the range [0, 3] of n"), ("a[n + 2] = 1", "index 2"),
    ("n = 1 / n", "division by zero"), ("n = 1 << n - 1", "negative shift"),
    ("x = n - 1", "negative value"), ("n = f(5)", "range [0, 1] of k"),
    ("n = f(0)", "without returning"), ("n = f(1)", "has not ended"),
    ("n = (INT32_MAX + 1 + n) % 2", "32-bit"),
])
def test_an_invalid_evaluation_aborts(verify, update, cause):
    text = one_step("int[0, 3] n; int a[2]; clock x; int f(int[0, 1] k) { while (k == 1) {} }",
                    update=update)
    result = verify(text, "A[] true", status=2)
    assert result.stdout.startswith("inconclusive A[] true aborted")
    assert "then fails: P.a -> b" in result.stdout
    assert cause in result.stderr and re.search(r"m\.xml:\d+:", result.stderr)


def test_a_live_sequence_chart_is_passed_over(verify):
    chart = "<lsc><name>Chart</name><parameter>int n</parameter></lsc><system>It = Chart(2);"
    result = verify(one_step("").replace("<system>", chart), "E<> P.b", "sat: It", status=4)
    assert result.stdout.startswith("satisfied E<> P.b") and "'sat' queries" in result.stdout


def test_an_invalid_update_that_never_runs_does_no_harm(check):
    check(one_step("int[0, 1] n; int a[2]; clock x;", select="i : int[2, 3]",
                   guard="x < 0 && (i > 1 || a[i] == 0)", update="n = 1 / 0"), holds=["A[] P.a"])


@pytest.mark.parametrize("text, words", [
    (one_step("double d;", guard="d > 0"), "m.xml:6: doubles"),
    (one_step("double a[2], b[2];", guard="a == b"), "m.xml:6: doubles"),
    (one_step("double d; bool high() { return d > 1; }", guard="high()"), "m.xml:1: doubles"),
    (one_step("clock x;", guard="x > 1.5"), "m.xml:6: doubles"),
    (one_step("int n;", update="n = fint(n)"), "m.xml:6: doubles"),
    (model("clock x;", template("P", "a: x' == 2")), "rates other than 0 and 1"),
    (one_step("clock x;", guard="x' == 0"), "in an invariant"),
    (one_step("hybrid clock h;", guard="h > 1"), "hybrid clocks"),
    (one_step('import "lib.so" { int f(); };'), "external functions"),
    (one_step("clock x, y;", update="x = y"), "one clock to another"),
    (one_step("clock x;", guard="x < 1 || x > 2"), "cannot choose"),
    (one_step("clock x; urgent chan u;", guard="x > 1", sync="u!"), "urgent channel"),
    (one_step("int count;", update="cuont = 1"), "m.xml:6: unknown name 'cuont'; did you mean"),
    (one_step("int n;\nint m\nint k;"), "m.xml:3: expected ';'"),
    (one_step("int n;", guard="n = 1"), "write =="),
    (one_step("int n; bool f(int &k) { return k++; }", guard="f(n)"), "changes a variable"),
    (one_step("const int K = 1;", update="K = 2"), "constant"),
    (one_step("int n;", select="i : int[0, n]"), "must be a constant"),
    (one_step("int f(int k) { return f(k); }"), "recursion"),
    (one_step("int a[2] = {1, 2, 3};"), "expected 2 initial values"),
    (one_step("int n; clock n;"), "declared twice"),
    (one_step("int n;", guard="n").replace('"guard"', '"gaurd"'), "did you mean 'guard'"),
    (model("clock x;", template("P", "a: x > 0")), "initial state"),
    (model("", template("P", "a", parameters="int k")), "bounded integer"),
    (model("", template("Train", "a"), system="system Trian;"), "did you mean 'Train'"),
    (one_step("")[:-30], "not well-formed"),
    ("<svg/>", "not an UPPAAL model"),
    (one_step("", guard="(" * 10**5 + "1" + ")" * 10**5), "deeper than the limit of 200"),
    (one_step("void f() " + "{" * 10**5 + "}" * 10**5), "deeper than the limit of 200"),
    (one_step("int n;", guard="n" + "+n" * 10**5), "limit of 2,000 operators"),
    (one_step("struct {" * 40 + "int a, b;" + "} a, b;" * 40), "limit of 1,000,000 parts"),
    (one_step("int f0() { return 0; }" + "".join(
        f"int f{n + 1}() {{ return f{n}() + f{n}(); }}" for n in range(60)) + "int n = f60();"),
     "has not ended"),
    (one_step("int a[100000][100000];"), "1,000,000 values"),
    (one_step("clock x[5000];"), "more than 1000 clocks"),
    (one_step("", select="i : int, j : int"), "1,000,000 combinations"),
    (one_step("int n;", guard="forall (i : int[0, 4000]) " * 3 + "n != i"), "too large"),
    (model("", template("P", "a", parameters="int[0, 99999] k")), "more than 4096 processes"),
], ids=lambda value: value if len(value) < 60 else "")
def test_a_bad_or_unsupported_model_is_refused_by_name(verify, text, words):
    result = verify(text, "A[] true", status=2)
    assert words in result.stderr and result.stdout == ""


def test_doubles_that_decide_nothing_are_left_out(check):
    declarations = """const double RATE = 2.5, COSTS[2] = {1, 0.5}; double spent;
        hybrid clock energy; int n; clock x; struct { int k; double share; } tally;
        double twice(double v) { n++; return 2 * v; }
        bool is_dear() { return spent > RATE; }"""
    check(model(declarations, template(
        "P", "a: energy' == RATE * n && x <= 3, b",
        edge("a", "b", update="spent += twice(n) + sqrt(COSTS[1]) * x, tally.share = random(1), "
                              "tally.k = 4, energy = 0"))),
          holds=["A<> P.b", "A[] P.b imply n == 1 && tally.k == 4"], fails=["A[] P.a"])


FISCHER_XTA = """
const int K = 2;  // a process { in a comment
typedef int[1, 3] id_t;
int id;
process P(const id_t me) {
  clock x;
  struct { int entries; } seen = { 0 };
  void enter() { seen.entries = 1; }
  state idle, asks { x <= K }, waits { ; 2 }, inside, leaves;
  commit leaves;
  init idle;
  trans idle -> asks { guard id == 0; assign x = 0; },
        asks -> waits { assign x = 0, id = me; },
        waits -> asks { guard id == 0; assign x := 0; },
              -u-> inside { guard x %s K && id == me; assign enter(); },
        inside -> leaves { },
        leaves -> idle { assign id = 0; };
}
First = P(1);
chan unused;
Second = P(2);
system First, Second;
"""


@pytest.mark.parametrize("comparison, status", [(">", 0), (">=", 1)])
def test_fischers_protocol_in_the_textual_format(tandem, comparison, status):
    tandem.write("f.xta", FISCHER_XTA % comparison)
    tandem("verify", "f.xta", "-q", "A[] !(First.inside && Second.inside)",
           "-q", "E<> Second.seen.entries == 1", status=status)


@pytest.mark.parametrize("right, wrong, words", [
    ("inside -> leaves", "inside -> left", "f.xta:15: expected a location"),
    ("id = me", "id = mee", "f.xta:12: unknown name 'mee'"),
    ("P(2)", "Q(2)", "f.xta:20: "),
    ("chan unused;", "chan unused[;", "f.xta:21: expected ';'")])
def test_a_fault_in_the_textual_format_has_its_line(tandem, right, wrong, words):
    tandem.write("f.xta", (FISCHER_XTA % ">").replace(right, wrong))
    assert words in tandem("verify", "f.xta", "-q", "A[] true", status=2).stderr


def test_one_unsupported_or_bad_query_does_not_stop_the_others(verify):
    refused = {"Pr[<=10](<> P.b)": "statistical", "simulate [<=10] { n }": "statistical",
               "E[<=10; 5](max: n)": "statistical", "control: A<> P.b": "game",
               "strategy s = control: A[] P.a": "game", "A[] P.a under s": "strategy",
               "A[] n < 0.5": "doubles"}
    lines = verdict_lines(verify(one_step("int n;"), *refused, "E<> P.b", status=4))
    for line, (query, name) in zip(lines, refused.items()):
        assert line.startswith(f"inconclusive {query} ") and name in line[13 + len(query):]
    assert lines[len(refused):] == ["satisfied E<> P.b"]
    result = verify(one_step("int n;"), "E<> P.bb", "E<> 1 / n", "E<> P.b", status=2)
    assert "did you mean 'b'" in result.stderr and "division by zero" in result.stderr
    assert verdict_lines(result)[2] == "satisfied E<> P.b"


@pytest.mark.parametrize("flag, value, words", [("--time-limit", "0.05", "time limit"),
                                                ("--memory-limit", "2 MB", "memory limit")])
def test_a_limit_leaves_open_queries_inconclusive(verify, flag, value, words):
    endless = model("int a, b, c;", template("P", "s", *(
        edge("s", "s", update=f"{name} = ({name} + 1) % 30000") for name in "abc")))
    result = verify(endless, "A[] a >= 0", "E<> a == 2", flags=[flag, value], status=4)
    first, second = verdict_lines(result)
    assert first.startswith("inconclusive") and words in first and second.startswith("satisfied")
    assert flag in verify(endless, "A[] true", flags=[flag, "soon"], status=2).stderr


def test_a_witness_too_deep_for_an_exhaustive_search_is_still_found(verify):
    text = model("int[0, 200] steps; int[0, 9] noise[40];", template("P", "a", edge(
        "a", "a", "steps < 200", "", "steps++, noise[i] = (noise[i] + 1) % 10", "i : int[0, 3]"),
        edge("a", "a", update="noise[4 + steps % 36] ^= 1")))
    result = verify(text, "E<> steps == 200", flags=["--memory-limit", "100 MB"], status=0)
    assert "steps = 200" in result.stdout


def test_queries_come_from_the_model_a_file_or_the_command_line(tandem, verify):
    text = model("", template("P", "a, b", edge("a", "b")),
                 queries=[("", "a heading"), ("==== Safety ====", ""),
                          ("A[] P.a ||\n  P.b // all", "P3: it is somewhere")])
    assert verify(text, status=0).stdout == "satisfied A[] P.a || P.b (P3)\n"
    listed = "//This file\r\n\r\n/*\r\nfirst\r\n*/\r\nA[] P.a or \\\r\n P.b\r\nE[] P.a // idles\r\n"
    (tandem.folder / "m.q").write_bytes(listed.encode("utf-16"))
    result = tandem("verify", "m.xml", "m.q", "-q", "A[] P.a", "--json", status=1)
    assert [(v["outcome"], v["name"]) for v in json.loads(result.stdout)["verdicts"]] == [
        ("satisfied", "A[] P.a or P.b"), ("satisfied", "E[] P.a"), ("violated", "A[] P.a")]
    assert "no query" in verify(one_step(""), status=2).stderr


def test_fischers_protocol_is_safe_only_with_a_strict_wait(verify, monkeypatch):
    """TChecker's covreach stores 25,080 zones for 8 processes."""
    monkeypatch.setattr(sys, "path", [str(ROOT / "tests" / "bench"), *sys.path])
    import checker
    fischer = checker.fischer(8)
    result = verify(checker.as_uppaal(fischer), fischer.query, "A[] not deadlock",
                    "P1.req --> P1.wait", flags=["--stats"], status=0)
    assert " 25080 stored" in result.stderr
    hasty = checker.as_uppaal(fischer).replace("x2&gt;10", "x2&gt;=10")
    verify(hasty, fischer.query, status=1)
