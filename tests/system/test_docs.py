"""The manual's snippets do what its pages say.

Each page is played from top to bottom, in a folder that looks like a checkout:

- A snippet whose first line is a comment with a file's name is added to that file.
- TOML is completed to a system, and run.
- A command is run, and must have the status and the output that the page shows (manual.py).
- Any other snippet or command needs an entry in RECIPES or NOT_RUN, or the test fails.
"""
import os
import re
import shutil
import subprocess
import tomllib

import pytest

import manual
import ssp_builder as ssp
from fmu_builder import pack, variable
from harness import BUILD, EXAMPLES, ROOT, TANDEM, TIME_LIMIT_S
from parts import free_address

OWN_FILES = ROOT / "tests/system/manual_files"
RUNNABLE = r"(build/bin/)?(tandem|python3|cc|c\+\+|export|head|grep|cmp) "

# Commands that cannot run here. test_docs_references.py checks their subcommands and flags.
NOT_RUN = {
    r"(\w+=\S+ )*\./dev |cmake ": "it builds; these tests and test_install.py run on the outcome",
    r"(sudo )?apt(-get)? install ": "it changes the machine",
    r"(cd deploy && |sudo )?docker[ /]": "it needs Docker or a swarm; see test_containers.py",
    r"tandem (bus|join) .*tcp://(\*|bus-host):": "it needs several hosts; see test_faults.py",
    r"tandem monitor --connect ": "it needs a run that is under way; see test_monitor.py",
    r"tandem sweep .* --slurm": "it needs a cluster; see slurm_sweeps.py",
    r"TCHECKER=": "it is a benchmark against another program",
}

# What a page takes the reader to have: each file or folder is a copy of the one named.
GIVEN = {
    "README.md": {"relay.h": EXAMPLES / "thermostat/relay.h"},
    "docs/c-api.md": {"room.c": EXAMPLES / "c-plant/room.c"},
    "docs/checker.md": {"door.xml": OWN_FILES / "door.xml"},
    "docs/conform.md": {"controller.py": EXAMPLES / "python-controller/controller.py",
                        "plant": EXAMPLES / "c-plant",
                        "my_room": EXAMPLES / "c-plant/start",
                        "room.c": EXAMPLES / "c-plant/room.c"},
    "docs/devs.md": {"controller.toml": OWN_FILES / "controller.toml",
                     "car.toml": OWN_FILES / "car.toml", ".": EXAMPLES / "elevator/cdpp"},
    "docs/hybrid-verification.md": {"thermostat.toml": OWN_FILES / "thermostat.toml"},
    "docs/hdl.md": {"pwm.sv": EXAMPLES / "verilog-pwm/pwm.sv"},
    "docs/tlm.md": {"processor.h": EXAMPLES / "tlm-heater/processor.h"},
    "docs/process.md": {"room": EXAMPLES / "c-plant/start"},
    "docs/spice.md": {"buck.cir": EXAMPLES / "spice-buck/buck.cir",
                      "counter.cir": EXAMPLES / "spice-counter/counter.cir"},
    "docs/systemc.md": {"controller.h": EXAMPLES / "pwm-converter/controller.h",
                        "relay.h": EXAMPLES / "thermostat/relay.h"},
}


class Reader:
    """Does what one page says, with Tandem's build in the place of an installation."""

    def __init__(self, tandem, page):
        self.tandem, self.folder = tandem, tandem.folder
        self.exports = ""
        self.component = ""  # the last snippet that had one
        self.unused_files = set()
        self.environment = os.environ | {
            "PATH": f"{TANDEM.parent}:{os.environ['PATH']}", "CPATH": str(BUILD / "include"),
            "PYTHONPATH": str(BUILD / "python"),
            "LIBRARY_PATH": str(BUILD / "lib"), "LD_LIBRARY_PATH": str(BUILD / "lib")}
        (self.folder / "build").symlink_to(BUILD)
        given = {"examples": EXAMPLES, "formal/models": ROOT / "formal/models",
                 "SYSTEM": EXAMPLES / "first-system"} | GIVEN.get(page, {})
        for name, source in given.items():
            if source.is_dir():
                shutil.copytree(source, self.folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, self.folder / name)

    def take(self, snippet):
        recipes = [recipe for start, recipe in RECIPES.items() if re.match(start, snippet.text)]
        named = re.match(r"(?:#|//) (\w+\.\w+)(, continued)?\n", snippet.text)
        if recipes:
            recipes[0](self, snippet.text)
        elif named:
            self.save(named[1], snippet.text)
        elif snippet.language == "toml":
            self.simulate(snippet.text)
        else:
            assert snippet.language in ("sh", "console"), f"no recipe for:\n{snippet.text}"
            for command in manual.commands(snippet):
                self.enter(command)

    def save(self, name, text):
        with (self.folder / name).open("a") as file:
            file.write(text)
        self.unused_files.add(name)

    def enter(self, command):
        if any(re.match(start, command.line) for start in NOT_RUN):
            return
        assert re.match(RUNNABLE, command.line), f"neither run nor in NOT_RUN: {command.line}"
        line = re.sub(r"tcp://127\.0\.0\.1:\d+", free_address(), command.line)
        line = line.replace("results/NAME/", "results/SYSTEM/")
        line = re.sub("^python3 ", "/usr/bin/python3 ", line)
        done = subprocess.run(["sh", "-ec", self.exports + line], cwd=self.folder, text=True,
                              env=self.environment, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=TIME_LIMIT_S)
        assert (done.returncode, command.missing_from(done.stdout)) == (command.status, None), \
            f"$ {line}\n{done.stdout}"
        self.exports += f"{line}\n" if line.startswith("export ") else ""
        self.unused_files -= {"system.toml" if word == "." else word for word in line.split()}
        for script in re.findall(r"^python3 (\w+\.py)$", command.line):
            self.unused_files -= set(re.findall(r'"(.*?)"', (self.folder / script).read_text()))

    def system_of(self, text):
        if "system" not in tomllib.loads(text):
            self.component = text
            is_quick = re.search(r'kind = "(systemc|verilog|spice)"', text)
            text = f'[system]\nstop = "{"1 ms" if is_quick else "10 s"}"\n{text}'
        return self.tandem.write("snippet.toml", text)

    def simulate(self, text):
        run = self.tandem.run(self.system_of(text), env=self.environment)
        assert set(run.verdicts.values()) == {"satisfied"}, run
        return run

    def validate(self, text):
        self.tandem("validate", self.system_of(text))

    def shows(self, line, text):
        self.enter(manual.Command(line, text.splitlines()))

    def compile(self, name, text):
        self.tandem.write(name, text)
        compiler = "cc" if name.endswith(".c") else "c++"
        self.enter(manual.Command(f"{compiler} -Wall -Werror {name} -ltandem -o program"))


def drawing(reader, text):
    """There is nothing to run."""


def weather_table(reader, text):
    reader.tandem.write("weather.csv", text)
    assert reader.simulate(reader.component).signal("weather.outside")[0] == (0, 4.5)


def event_file(reader, text):
    reader.tandem.write("in.ev", text)
    run = reader.simulate('[component.in]\nkind = "table"\nfile = "in.ev"')
    assert len(run.rows("events.csv")) == len(text.splitlines())


def ball_fmu(reader, text):
    pack(reader.folder / "BouncingBall.fmu", "ball")
    assert reader.simulate(text).times("ball.bounce")


def single_fmus(reader, text):
    pack(reader.folder / "BouncingBall.fmu", "ball")
    pack(reader.folder / "Motor.fmu", "lag")
    reader.tandem.write("voltage.csv", "time,u\n0,0\n1,12\n")
    for line in text.splitlines():
        reader.enter(manual.Command(line))


def truck_package(reader, text):
    fmu = pack(reader.folder / "chassis.fmu", "lag", variables=[
        variable("C.mChassis:tau", "parameter", start=400), variable("y", "output")])
    root = ssp.system("truck", [ssp.component("chassis", source="chassis.fmu")])
    ssp.package(reader.folder / "truck.ssp", {"SystemStructure.ssd": ssp.description(root),
                                              "chassis.fmu": fmu.read_bytes()})
    for line in text.splitlines():
        reader.enter(manual.Command(line))


def c_main_loop(reader, text):
    reader.compile("loop.c", "#include <tandem/tandem.h>\nint main(void) {\n"
                   f"tandem_session* bus = tandem_open(TANDEM_DISCRETE);\n{text}}}\n")
    reader.simulate('[component.idle]\nkind = "process"\ncommand = ["./program"]')


def c_error(reader, text):
    reader.compile("counter.c", (OWN_FILES / "counter.c").read_text())
    reader.system_of('[component.counter]\nkind = "process"\ncommand = ["./program"]')
    reader.shows("tandem run snippet.toml  # status 3", text)


def cpp_session(reader, text):
    reader.compile("echo.cpp", f"#include <tandem/tandem.hpp>\nint main() {{\n{text}}}\n")
    reader.tandem.write("ping.csv", "time,ping\n2,7\n")
    assert reader.simulate("""
        system = { stop = 3, connect = ["in.ping -> echo.ping"] }
        [component]
        in = { kind = "table", file = "ping.csv", outputs.ping = "event" }
        echo = { kind = "process", command = ["./program"], inputs = ["ping"], outputs = ["pong"] }
        """).events("echo.pong") == [(2, 7)]


def whole_trace(reader, text):
    verdicts = reader.tandem("monitor", reader.tandem.write("trace.jsonl", text)).verdicts
    assert set(verdicts.values()) == {"satisfied"}


def replay_file(reader, text):
    """Its two halves speak of two examples."""
    inputs, choices = text.split("[choices]")
    for system, part in [("crossing/anyone.toml", inputs),
                         ("two-elevators/automata.toml", "[choices]" + choices)]:
        run = reader.tandem.run(EXAMPLES / system, "--replay", reader.tandem.write("r.toml", part))
        assert run.rows("events.csv")


# What to do with a snippet that starts so.
RECIPES = {
    r"flowchart |participant +bus\n": drawing,
    r"\[component\.weather\]": lambda reader, text: reader.system_of(text),  # its file comes next
    r"time \(h\),": weather_table,
    r"time \(ms\),request": lambda reader, text: reader.save("bench.csv", text),
    r"\d\d:\d\d:\d\d:\d\d\d ": event_file,
    r"tandem validate BouncingBall": single_fmus,
    r"tandem run truck\.ssp": truck_package,
    r'(?s).*"BouncingBall\.fmu"': ball_fmu,
    r'(?s).*command = \[("\./room"|.*"/app/)': Reader.validate,  # the program is the reader's
    r"periodic = ": lambda reader, text: reader.validate(reader.component + text),
    r"#include <tandem/systemc\.hpp>": lambda reader, text: reader.save("main.cpp", text),
    r"for \(int task;": c_main_loop,
    r"error: counter failed": c_error,
    r"tandem::api::Session ": cpp_session,
    r"failed P1: ": lambda reader, text: reader.shows(
        "tandem conform -- python3 examples/faulty-participant/faulty.py", text),
    r'\{"record":"header"': whole_trace,
    r"(?s)set = .*\[choices\]": replay_file,
}


@pytest.mark.parametrize("page", [page for page in manual.PAGES if manual.snippets(page)])
def test_a_pages_snippets_do_what_it_says(tandem, page):
    reader = Reader(tandem, page)
    for snippet in manual.snippets(page):
        reader.take(snippet)
    assert reader.unused_files == set(), "no command on the page names these"


@pytest.mark.parametrize("language, text, complaint", [
    ("python", "print(1)\n", "no recipe"),
    ("sh", "make coffee\n", "neither run nor"),
    ("sh", "tandem validate nowhere\n", "nowhere"),
    ("console", "$ tandem validate SYSTEM\nis valid: 3 components\n", "2 components"),
    ("toml", '[component.c]\nkind = "sampled"\nperiode = 1\n', "periode")])
def test_a_snippet_that_is_unknown_or_wrong_fails(tandem, language, text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Reader(tandem, "").take(manual.Snippet(language, text))


def test_every_recipe_and_exception_is_still_needed():
    snippets = [snippet for page in manual.PAGES for snippet in manual.snippets(page)]
    lines = [command.line for snippet in snippets for command in manual.commands(snippet)]
    for starts, texts in [(RECIPES, [snippet.text for snippet in snippets]), (NOT_RUN, lines)]:
        assert [start for start in starts if not any(re.match(start, text) for text in texts)] == []
