"""The limits that the manual states, under a cap on memory: input past a limit is refused by
name, and input just within it is read."""
import json
import os
import resource
import struct
import zlib

import pytest

import fmu_builder
from test_verify_model import edge, model, template

MIB = 1 << 20
HEAD = '[system]\nstop = "1 ms"\n'
PARTS = HEAD + "[component]\n"
ODE = HEAD + '[component.c]\nkind = "ode"\n'
STATE = ODE + "states.x = 1\n"
DEVS = HEAD + '[component.c]\nkind = "devs"\ninitial = "s0"\n'
AUTOMATON = DEVS.replace("devs", "automaton")
PART = 'initial = "s"\nstates.s = "inf"\n'
IDLE = template("P", "a")
TRACE = {"record": "header", "stop": 1, "members": [{"name": "c", "domain": "discrete"}]}


def each(pattern, count, separator="\n"):
    """The pattern with {0} from 0 to count - 1, and {1} one more."""
    return separator.join(pattern.format(i, i + 1) for i in range(count))


def chain(term, count, operator="+"):
    return operator.join([term] * count)


def wide(term, count):
    """A sum of `count` thousand terms that is not deep."""
    return chain(f"({chain(term, 1000)})", count)


def nested(depth, inner, opening="(", closing=")"):
    return opening * depth + inner + closing * depth


def padded(text, size, comment="#{}"):
    return text + comment.format("x" * (size - len(text) - len(comment) + 2))


# Each of these gives the command's arguments and its files.

def system(text, *flags, command="validate", **files):
    return [command, "s.toml", *flags], {"s.toml": text, **files}


def derivative(text, **options):
    return system(f'{STATE}derivatives.x = "{text}"', **options)


def formula(*texts, **options):
    listed = "".join(f'p{i} = "{text}"\n' for i, text in enumerate(texts))
    return system(f'{STATE}derivatives.x = "0"\n[properties]\n{listed}', **options)


def includes(depth, *names):
    files = {f"{i}.toml": "".join(f'component.{name}.file = "{i + 1}.toml"\n' for name in names)
             for i in range(depth)}
    return system(HEAD + '[component.c]\nkind = "devs"\nfile = "0.toml"', **files,
                  **{f"{depth}.toml": PART})


def guard(text, head=DEVS, more=""):
    return system(f'{head}inputs = ["i"]\nstates.s0 = "inf"\n{more}\n'
                  f'external = [{{ from = "s0", on = "i", to = "s0", when = "{text}" }}]')


def rivals(count, states=1):
    transitions = each('{{ from = ALL, on = "i", to = "s0", when = "value == {0}" }},', count)
    return system(DEVS + 'inputs = ["i"]\n' + each('states.s{0} = "inf"', states) + "\nexternal = ["
                  + transitions.replace("ALL", "[" + each('"s{0}"', states, ",") + "]") + "]")


def kept_schedules(count):
    return system(
        DEVS + 'inputs = ["i"]\n' + each("states.s{0} = {1}", count + 1) + "\ninternal = ["
        + each('{{ from = "s{0}", to = "s{1}" }},', count) + "]\nexternal = ["
        + each('{{ from = "s{0}", on = "i", to = "s{1}", keep_schedule = true }},', count) + "]")


def table(content, keys="", name="t.csv"):
    return system(f'{HEAD}[component.c]\nkind = "table"\nfile = "{name}"\n{keys}',
                  **({} if content is None else {name: content}))


def netlist(cards, **files):
    return system(HEAD + '[component.c]\nkind = "spice"\nfile = "n.cir"\noutputs.y = "v(a)"',
                  **{"n.cir": "Title\nV1 a 0 1\n" + cards}, **files)


def subcircuits(depth, instances):
    inner = "".join(f"X{i} p s{{1}} params: r=1\n" for i in range(instances))
    return netlist(each(".subckt s{0} p\n" + inner + ".ends", depth)
                   + f"\n.subckt s{depth} p\nR1 p 0 1\n.ends\nX1 a\n+ s0")


def fmu(inside="", variables="", **files):
    text = fmu_builder.describe("relay", 3).replace("</ModelVariables>",
                                                    variables + "</ModelVariables>" + inside)
    return system(HEAD + '[component.c]\nkind = "fmu"\nfile = "m.fmu"', **{
        "m.fmu": lambda path: fmu_builder.pack(path, "relay",
                                               files={"modelDescription.xml": text, **files})})


def uppaal(declarations="", *templates, query="A[] true", before="", inside="", **options):
    text = model(declarations, *(templates or [IDLE]), **options)
    return (["verify", "m.xml", "m.q"],
            {"m.xml": before + text.replace("</nta>", inside + "</nta>"), "m.q": query})


def cdpp(graph, top="[top]\ncomponents : g@GGad\n", **files):
    head = "[g]\nin : i\nvar : v\nstate : s\ninitial : s\n"
    return ["import", "m.ma"], {"m.ma": top + head + graph, **files}


def cdpp_levels(depth, parts):
    return cdpp("", "[top]\ncomponents : a0\n" + "".join(
        f"[{name}{i}]\ncomponents : " + " ".join(f"{part}{i + 1}" for part in parts) + "\n"
        for i in range(depth) for name in parts)
        + "".join(f"[{name}{depth}]\ncomponents : g@GGad\n" for name in parts))


def json_lines(**header):
    return ["trace", "t.jsonl"], {"t.jsonl": json.dumps({**TRACE, **header}) + "\n"}


def binary_trace(length, frame=b""):
    head = struct.pack("<IHH", length, 0, ~(length + (length >> 16)) & 0xFFFF)
    return ["trace", "run.trace"], {
        "run.trace": b"\x89TANDEM\n\1\0\0\0" + head + frame + struct.pack("<I", zlib.crc32(frame))}


def results(name, content, **files):
    return ["report", "."], {name: content, **files}


def replay(inputs):
    return system(DEVS + 'inputs = ["i"]\nstates.s0 = "inf"', "--replay", "r.toml", command="run",
                  **{"r.toml": inputs})


def sparse(size):
    return lambda path: (path.touch(), os.truncate(path, size))


def endless(path):
    path.symlink_to("/dev/zero")


ENTITIES = ('<!DOCTYPE nta [<!ENTITY e0 "x">'
            + each('<!ENTITY e{1} "' + "&e{0};" * 10 + '">', 30) + "]>")

# A case is a function, so that only one large text exists at a time.
PAST = {
    "system size": (lambda: system(sparse(8 * MIB + 1)), "s.toml", "limit of 8 MiB"),
    "system without end": (lambda: system(endless), "s.toml", "limit of 8 MiB"),
    "values": (lambda: system(ODE + f"A = [{'0,' * 1_200_000}]"), "s.toml", "1,200,000"),
    "dotted keys": (lambda: system(each("k{0}" + ".a" * 90 + "=1", 14_000)), "s.toml", "1,200,000"),
    "included values": (lambda: system(PARTS + each('c{0}.file = "a.toml"', 13),
                                       **{"a.toml": f"A = [{'0,' * 100_000}]"}),
                        "s.toml:15", "1,200,000"),
    "key length": (lambda: system(ODE + "k" * 1001 + " = 1"), "s.toml:5", "limit of 1,000"),
    "key depth": (lambda: system("k." * 100_000 + "k = 1"), "s.toml:1", "limit of 100"),
    "value depth": (lambda: system("k = " + "[" * 100_000), "s.toml:1", "limit of 100"),
    "components": (lambda: system(PARTS + each('c{0}.kind = "ode"', 1001)),
                   "s.toml", "limit of 1,000"),
    "inclusion depth": (lambda: includes(51, "a"), ".toml", "limit of 100"),
    "doubling inclusions": (lambda: includes(40, "a", "b"), ".toml", "limit of 10000 files"),
    "included pipe": (lambda: system(PARTS + 'c.file = "a.toml"', **{"a.toml": os.mkfifo}),
                      "a.toml", "a pipe"),
    "--set depth": (lambda: system(ODE, "--set", "c." * 101 + "k=1"), "--set", "limit of 100"),
    "--set expression": (lambda: system(STATE, "--set", "c.derivatives.x=" + "(" * 100_000),
                         "--set", "limit of 200"),
    "brackets": (lambda: derivative(nested(201, "x")), "s.toml:6", "limit of 200"),
    "powers": (lambda: derivative(chain("x", 100_000, "^")), "s.toml:6", "limit of 200"),
    "chain": (lambda: derivative(chain("x", 2001)), "s.toml:6", "limit of 2000"),
    "terms": (lambda: derivative(wide("x", 501)), "s.toml:6", "limit of 1,000,000"),
    "equations": (lambda: system(STATE + 'derivatives.x = "0"\n'
                                 + each(f'outputs.y{{0}} = "{wide("x", 401)}"', 5)),
                  "s.toml:11", "limit of 4,000,000"),
    "properties": (lambda: formula(*[f"A[] {wide('c.x', 51)} > 0"] * 2),
                   "s.toml:9", "limit of 200,000"),
    "atomic models": (lambda: system(DEVS.replace('initial = "s0"\n', "") + each(
        'component.p{0} = {{ initial = "s", states.s = 1 }}', 10_001)), "s.toml", "10,000"),
    "parameters written out": (
        lambda: guard(wide("p", 100), more=f'parameters.p = "{chain("1", 400)}"'),
        "s.toml:9", "limit of 4,000,000"),
    "clocks": (lambda: guard("true", AUTOMATON, "clocks = [" + each('"x{0}",', 1001) + "]"),
               "s.toml", "limit of 1,000"),
    "cases": (lambda: guard(each("(x > value + {1} || value == {0})", 14, " && "),
                            AUTOMATON, 'clocks = ["x"]'), "s.toml:9", "limit of 4096"),
    "doubling cases": (lambda: guard(nested(100, "x < 1", "if(", ", x < 2, x > 3)"), AUTOMATON,
                                     'clocks = ["x"]'), "s.toml:9", "limit of 5,000,000"),
    "rivals": (lambda: rivals(2001), "s.toml", "limit of 2,000"),
    "schedules": (lambda: kept_schedules(2000), "s.toml", "limit of 30,000,000"),
    "replay": (lambda: replay(each('[[input]]\ntime = {0}\nmicrostep = 1000\nport = "c.i"', 100)),
               "r.toml", "limit of 100,000"),

    "table size": (lambda: table(sparse(256 * MIB + 1)), "t.csv", "limit of 256 MiB"),
    "table as a pipe": (lambda: table(os.mkfifo), "t.csv", "a pipe"),
    "table without end": (lambda: table(None, name="/dev/zero"), "/dev/zero", "a device"),
    "columns": (lambda: table("time," + each("c{0}", 10_000, ",")), "t.csv", "limit of 10,000"),
    "cell": (lambda: table("time,a\n0," + "1" * (4 * MIB + 1)), "t.csv", "limit of 4 MiB"),

    "netlist lines": (lambda: netlist("\n" * 1_000_000), "n.cir", "limit of 1,000,000"),
    "netlist words": (lambda: netlist("V2 b 0 pwl " + "0 " * 4_000_000), "n.cir", "4,000,000"),
    "netlist in itself": (lambda: netlist(".include a.inc", **{"a.inc": "*\n.INC 'a.inc'"}),
                          "a.inc:2", "includes itself"),
    "library in itself": (
        lambda: netlist(".lib a.lib a", **{"a.lib": ".lib a\n.lib a.lib A\n.endl"}),
        "a.lib:2", "includes itself"),
    "netlist without end": (lambda: netlist(".include /dev/zero"), "/dev/zero", "a device"),
    "doubling netlists": (lambda: netlist(".include 0.inc", **{
        f"{i}.inc": f".include {i + 1}.inc\n" * 2 for i in range(40)}), ".inc", "limit of 10,000"),
    "subcircuit in itself": (lambda: netlist(".subckt s p\nX1 p s\nX2 p s\n.ends\nX1 a S"),
                             "n.cir:3", "contains itself"),
    "doubling subcircuits": (lambda: subcircuits(20, 2), "n.cir:3", "limit of 1,000,000"),
    "subcircuit depth": (lambda: subcircuits(100, 1), "n.cir", "limit of 100"),

    "FMU as a pipe": (lambda: system(fmu()[1]["s.toml"], **{"m.fmu": os.mkfifo}),
                      "m.fmu", "not a file"),
    "FMU elements": (lambda: fmu("<a/>" * 2_000_000), "modelDescription.xml", "2,000,000"),
    "FMU attributes": (lambda: fmu("<a" + ' b=""' * 6_000_000 + "/>"),
                       "modelDescription.xml", "limit of 6,000,000"),
    "FMU variables": (lambda: fmu(variables="<Int8/>" * 1_000_000),
                      "modelDescription.xml", "limit of 1,000,000"),

    "model without end": (lambda: (["verify", "m.xml"], {"m.xml": endless}), "m.xml", "32 MiB"),
    "model elements": (lambda: uppaal(inside="<a>" * 2_000_000), "m.xml", "limit of 2,000,000"),
    "entities": (lambda: uppaal(before=ENTITIES, inside="<instantiation>&e30;</instantiation>"),
                 "m.xml", "found '&'"),
    "declarations": (lambda: uppaal("int " + chain("a", 500_000, ",") + ";"), "m.xml", "500,000"),
    "statements": (lambda: uppaal("void f() {" + ";" * 500_000 + "}"), "m.xml", "limit of 500,000"),
    "blocks": (lambda: uppaal("void f() " + "{" * 100_000), "m.xml:1", "limit of 200"),
    "model chain": (lambda: uppaal(f"int a = {chain('1', 2001)};"), "m.xml:1", "limit of 2,000"),
    "array": (lambda: uppaal("int a[1001][1000];"), "m.xml:1", "1,000,000"),
    "doubling types": (lambda: uppaal("typedef int t0;" + each(
        "typedef struct {{ t{0} a, b; }} t{1};", 40)), "m.xml", "1,000,000"),
    "processes": (lambda: uppaal("", template("P", "a", parameters="const int[0, 4096] i")),
                  "m.xml", "4096"),
    "instantiated locations": (
        lambda: uppaal("", template("P", each("a{0}", 1000, ","), parameters="int[0, 1000] i")),
        "m.xml:2", "limit of 1,000,000"),
    "selects": (lambda: uppaal("", template("P", "a", edge(
        "a", "a", select="i : int[0, 1000], j : int[0, 1000]"))), "m.xml", "1,000,000"),
    "queries": (lambda: uppaal(query="A[] true\n" * 10_001), "m.q:10001", "limit of 10,000"),
    "query brackets": (lambda: uppaal(query="A[] " + "(" * 100_000), "m.q:1", "limit of 200"),

    "CD++ size": (lambda: (["import", "m.ma"], {"m.ma": endless}), "m.ma", "limit of 1 MiB"),
    "CD++ source as a pipe": (lambda: cdpp("source : g.cdd", **{"g.cdd": os.mkfifo}),
                              "g.cdd", "a pipe"),
    "CD++ depth": (lambda: cdpp_levels(39, "a"), "m.ma", "limit of 40"),
    "doubling CD++ models": (lambda: cdpp_levels(30, "ab"), "m.ma", "limit of 10,000"),
    "doubling CD++ actions": (lambda: cdpp("int : s s {" + "v = Add(v, v);" * 50 + "}"),
                              "m.ma:8", "limit of 20000"),

    "trace without end": (lambda: (["trace", "/dev/zero"], {}), "/dev/zero", "not a Tandem trace"),
    "trace record": (lambda: binary_trace(64 * MIB + 1), "run.trace", "limit of 64 MiB"),
    "trace line": (lambda: (["monitor", "t.jsonl"], {"t.jsonl": " " * (64 * MIB + 1) + "\n"}),
                   "t.jsonl:1", "limit of 64 MiB"),
    "trace depth": (lambda: (["trace", "t.jsonl"], {"t.jsonl": "[" * 100_000 + "\n"}),
                    "t.jsonl:1", "limit of 16"),
    "trace values": (lambda: (["trace", "t.jsonl"], {"t.jsonl": "[" + "0," * 5_000_001 + "\n"}),
                     "t.jsonl:1", "limit of 5,000,000"),
    "trace members": (lambda: json_lines(members=TRACE["members"] * 1003), "t.jsonl:1", "1,002"),
    "summary depth": (lambda: results("summary.json", "[" * 100_000),
                      "summary.json", "limit of 32"),
    "summary as a pipe": (lambda: results("summary.json", os.mkfifo), "summary.json", "a pipe"),
    "signals without end": (lambda: results("signals.csv", endless, **{"summary.json": "{}"}),
                            "signals.csv", "a device"),
}

WITHIN = {
    "system size": lambda: system(padded(ODE, 8 * MIB)),
    "values": lambda: system(ODE + "A = [" + f"[{'0,' * 999}1]," * 1000 + "]"),
    "components": lambda: system(PARTS + each('c{0}.kind = "ode"', 1000)),
    "inclusion depth": lambda: includes(49, "a"),
    "merged keys": lambda: system(ODE + 'file = "a.toml"\n' + each("parameters.a{0} = 1", 100_000),
                                  **{"a.toml": each("parameters.b{0} = 1", 100_000)}),
    "connections": lambda: system(
        HEAD + "connect = [" + each('"c.y{0} -> c.u{0}",', 50_000) + ']\n[component.c]\n'
        'kind = "ode"\n' + each('inputs.u{0} = 0\noutputs.y{0} = "1"\nunits.y{0} = "V"', 50_000)),
    "brackets": lambda: derivative(nested(200, "x", "sin("), command="run"),
    "chain": lambda: derivative("-" + chain("x", 1999, "*"), command="run"),
    "terms": lambda: derivative(wide("x", 500)),
    "doubling outputs": lambda: system(
        STATE + 'derivatives.x = "y500"\noutputs.y0 = "x"\n'
        + each('outputs.y{1} = "(y{0} + y{0}) / 2"', 500), command="run"),
    "doubling parameters": lambda: system(
        ODE + "parameters.p0 = 1\n" + each('parameters.p{1} = "p{0} * p{0}"', 20_000)
        + '\n[properties]\np = "A[] c.p20000 == 1"', command="run"),
    "properties": lambda: formula(*["A[] " + chain("c.x > 0", 1999, " && ")] * 24),
    "atomic models": lambda: system(
        DEVS.replace('initial = "s0"\n', "") + each("parameters.k{0} = 1", 10_000) + "\n"
        + each('component.p{0} = {{ initial = "s", states.s = "inf" }}', 10_000)),
    "variables": lambda: system(
        DEVS + "states.s0 = 1\n" + each("variables.v{0} = 0", 50_000) + '\n[[component.c.internal]]'
        '\nfrom = "s0"\nto = "s0"\n' + each('set.v{0} = "v{0} + 1"', 50_000)),
    "guard": lambda: guard(each("x < value + {0}", 1990, " && "), AUTOMATON, 'clocks = ["x"]'),
    "guard of a DEVS model": lambda: guard(nested(100, "e < 1", "if(", ", e < 2, e > 3)")),
    "rivals": lambda: rivals(2000),

    "columns": lambda: table("time," + each("inlet flow {0}", 9999, ",") + "\n0" + ",1" * 9999,
                             each('outputs.Inlet_flow_{0} = "real"', 9999)),
    "cell": lambda: table("time,a\n0,0" + " 000" * (MIB - 1)),
    "netlist lines": lambda: netlist(each("R{0} a n{0} 1", 300_000) + "\n" * 699_999),
    "subcircuits": lambda: subcircuits(19, 2),
    "library sections": lambda: netlist(".lib a.lib s0", **{
        "a.lib": each(".lib s{0}\n.lib a.lib s{1}\n.endl", 99) + "\n.lib s99\nR1 a 0 1\n.endl"}),
    "FMU depth": lambda: fmu(nested(1_999_000, "", "<a>", "</a>")),
    "FMU variables": lambda: fmu(variables=each('<Int8 name="v{0}" valueReference="9{0}"/>',
                                                200_000)),

    "model depth": lambda: uppaal(inside=nested(1_999_000, "", "<a>", "</a>")),
    "entities": lambda: uppaal(before=ENTITIES, inside="<note>&e30;</note>"),
    "declarations": lambda: uppaal("meta int " + each("a{0}", 499_990, ",") + ";"),
    "blocks": lambda: uppaal("void f() " + nested(200, "", "{", "}")),
    "model chain": lambda: uppaal("int a;", query=f"A[] {chain('a', 1999)} == 0"),
    "array": lambda: uppaal("int a[999][1000];"),
    "processes": lambda: uppaal("", template("P", "a", parameters="const int[1, 4096] i")),
    "queries": lambda: uppaal(query="A[] true\n" * 10_000),

    "CD++ depth": lambda: cdpp_levels(38, "a"),
    "CD++ names": lambda: cdpp("state : " + each("s{0}", 100_000, " ")),
    "trace links": lambda: json_lines(
        members=[{"name": "c", "domain": "discrete", **dict.fromkeys(
            ["inputs", "outputs"], [{"name": f"p{i}", "type": "real"} for i in range(50_000)])}],
        links=[{"from": f"c.p{i}", "to": f"c.p{i}"} for i in range(50_000)]),
    "trace keys": lambda: json_lines(other={str(i): 0 for i in range(300_000)}),
    "trace objects": lambda: json_lines(other=[{}] * 1_000_000),
    "counterexample": lambda: results("verify.json", json.dumps({"steps": [{}] * 300_000})),
}


def attempt(tandem, case, status, cap=1024 * MIB):
    arguments, files = case
    for name, content in files.items():
        path = tandem.folder / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        resource.setrlimit(resource.RLIMIT_STACK, (8 * MIB, 8 * MIB))

    try:
        return tandem(*arguments, status=status, preexec_fn=confine)
    finally:
        for name in files:
            (tandem.folder / name).unlink()


@pytest.mark.parametrize("name", PAST)
def test_input_past_a_limit_is_refused_with_its_place_and_the_limit(tandem, name):
    case, place, limit = PAST[name]
    error = attempt(tandem, case(), status=2).stderr
    assert place in error and limit in error and len(error) < 1000


@pytest.mark.parametrize("name", WITHIN)
def test_input_within_the_limits_is_read(tandem, name):
    attempt(tandem, WITHIN[name](), status=0)


@pytest.mark.parametrize("name", ["values", "model depth", "FMU depth"])
def test_running_out_of_memory_is_said_plainly(tandem, name):
    error = attempt(tandem, WITHIN[name](), status=3, cap=128 * MIB).stderr
    assert error == "error: out of memory\n"
