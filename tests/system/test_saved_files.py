"""Every kind of file gives the same result however it was saved, and wherever it lies."""
import json
import math

import pytest
from pytest import approx

import fmu_builder
from test_verify_model import edge, model, template

FORMS = {
    "plain": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "Latin-1": lambda text: text.encode("latin-1"),
    "DOS": lambda text: text.replace("\n", "\r\n").encode("latin-1") + b"\x1a",
    "no last line end": lambda text: text.rstrip("\n").encode(),
}
REMARK = "Température à 20 °C"
HEAD = f'# {REMARK}\n[system]\nstop = "10 ms"\n'


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]


@pytest.fixture
def save(tandem, form):
    def write(name, text):
        path = tandem.folder / "Mes modèles (1)" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(form(text))
        return path
    return write


def test_a_system_file_with_an_included_file_and_a_table(tandem, save):
    save("débit d'eau.csv", f"# {REMARK}\ntime,flow\n0,100\n0.004,300\n")
    save("cuve à eau.toml", f'# {REMARK}\nkind = "ode"\ninputs.flow = 0\nstates.level = 0\n'
         'derivatives.level = """\nflow\n"""\n')
    result = tandem.run(save("système.toml", HEAD + """connect = ["tap.flow -> tank.flow"]
        [component]
        tap = { kind = "table", file = "débit d'eau.csv" }
        tank.file = "cuve à eau.toml"\n"""))
    assert result.final("tank.level") == approx(100 * 0.004 + 300 * 0.006)


def test_an_error_has_the_same_line(tandem, save):
    path = save("système.toml", HEAD + '\n[component.c]\nkind = "ode"\nstate.x = 1\n')
    assert "système.toml:7: unknown key 'state'" in tandem("validate", path, status=2).stderr


def test_an_uppaal_model_and_its_queries(tandem, save):
    xml = save("modèle 1.xml", '<?xml version="1.0" encoding="utf-8"?>\n' + model(
        f"// {REMARK}\nint n;", template("P", "a, b", edge("a", "b", update="n = 2"))))
    queries = save("requêtes 1.q", f"// {REMARK}\nE<> P.b && \\\n n == 2\nA[] n == 0\n")
    lines = tandem("verify", xml, queries, status=1).stdout.splitlines()
    assert lines[0].startswith("satisfied E<> P.b && n == 2")
    assert any(line.startswith("violated A[] n == 0") for line in lines)


def test_a_cdpp_model_and_its_events(tandem, save):
    save("répéteur 1.cdd", f"% {REMARK}\n[echo]\nin : i\nout : o\nstate :\u00a0idle\tbusy\n"
         "initial : idle\next : idle busy Value(i)?1\nint : busy idle o!7\nbusy : 00:00:02:000\n")
    top = save("modèle 1.ma", "[top]\ncomponents : echo@GGad\nin : i\nout : o\nlink : i i@echo\n"
               "link : o@echo o\n[echo]\nsource : répéteur 1.cdd\n")
    events = save("entrées.ev", f"% {REMARK}\n00:00:01:000 i 1\n")
    tandem("import", top, "--events", events, "-o", "system.toml")
    assert tandem.run(tandem.folder / "system.toml").events("top.o") == [(3, 7)]


def circuit(save, cards):
    save("filtre à RC.cir", f"{REMARK}\n* {REMARK}\nV1 in 0 1\n{cards}\n.tran 1u 10m uic\n.end\n")
    return save("système.toml", HEAD + '[component.c]\nkind = "spice"\nfile = "filtre à RC.cir"\n'
                'outputs.y = "v(out)"\n')


def test_a_netlist(tandem, save):
    result = tandem.run(circuit(save, "R1 in\u00a0out\n+ 10k\nC1 out 0 1µ"))
    assert result.final("c.y") == approx(1 - math.exp(-1), abs=1e-4)


@pytest.mark.parametrize("form, cause", [
    (FORMS["byte-order mark"], "a byte-order mark"), (FORMS["UTF-16"], "UTF-16"),
    (FORMS["CR"], "CR line ends")], ids=range(3))
def test_an_included_netlist_that_ngspice_would_misread_is_refused(tandem, save, cause):
    save("load.inc", "* The load\nR1 in out 1k\n")
    error = tandem("validate", circuit(save, ".include load.inc"), status=2).stderr
    assert "load.inc: " in error and cause in error


def test_the_description_of_an_fmu(tandem, save, form):
    path = save("système.toml", HEAD + '[component.c]\nkind = "fmu"\nfile = "une balle.fmu"\n')
    text = f"<!-- {REMARK} -->\n" + fmu_builder.describe("ball", 3)
    fmu_builder.pack(path.parent / "une balle.fmu", "ball",
                     files={"modelDescription.xml": form(text)})
    assert tandem.run(path).final("c.h") == approx(1 - 9.81 * 0.01**2 / 2)


def test_a_trace_as_json_lines(tandem, save):
    records = [{"record": "header", "stop": 1.0, "members": [{"name": "c", "domain": "discrete"}]},
               {"record": "end", "failure": REMARK}]
    text = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
    printed = tandem("trace", save("tracé 1.jsonl", text)).stdout.splitlines()
    assert json.loads(printed[-1]) == records[-1]


@pytest.mark.parametrize("duration", ['"10ms"', '"10 ms"', "1e-2", '"1e-2"', '"10000 µs"'])
def test_spellings_of_a_duration_are_the_same_wherever_one_is_written(tandem, duration):
    bare = duration.strip('"')
    tandem.write("t.csv", f"time,y\n0,0\n{bare},1\n")
    result = tandem.run(f"""
        [system]
        stop = 1
        output_step = {duration}
        [component]
        table = {{ kind = "table", file = "t.csv" }}
        block = {{ kind = "sampled", period = {duration}, outputs.y = "t > 0" }}
        [component.timer]
        kind = "devs"
        outputs = ["y"]
        initial = "a"
        states = {{ a = {duration}, b = "inf" }}
        internal = [{{ from = "a", to = "b", emit = "y" }}]
        [properties]
        due = "timer.a --> timer.b within {bare}"
        """, "--stop", bare)
    assert [result.times(f"{name}.y") for name in ("table", "block", "timer")] == [[0.01]] * 3
    assert {time for time, _ in result.signal("table.y")} == {0, 0.01}
    assert result.verdicts["due"] == "satisfied"


@pytest.mark.parametrize("blank", ["\u00a0", "\u202f"])
def test_a_no_break_space_in_a_formula_is_a_space(tandem, blank):
    formulas = ["derivatives.x='0 - 2 * x'", "[properties]", "a='A[] p.x > 0'",
                "b='p.x > 0.5 --> p.x < 0.4 within 1 s'"]
    head = "[system]\nstop=1\n[component.p]\nkind='ode'\nstates.x=1\n"
    plain, pasted = (tandem.run(head + "\n".join(formulas).replace(" ", gap))
                     for gap in (" ", blank))
    assert pasted.stdout == plain.stdout and pasted.signal("p.x") == plain.signal("p.x")
