"""What surrounds a run: help, starting points, completion, the schema, JUnit and colour."""
import json
import os
import pty
import re
import subprocess
import tomllib
from xml.etree import ElementTree

import jsonschema
import pytest

from harness import EXAMPLES, ROOT, TANDEM


def commands(tandem):
    return re.findall(r"^  (\w+)  ", tandem("--help").stdout.split("Subcommands:")[1], re.M)


def test_every_command_has_help_with_an_example(tandem):
    assert len(commands(tandem)) >= 14
    for command in commands(tandem):
        assert f"Example:\n  tandem {command} " in tandem(command, "--help").stdout
    assert re.fullmatch(r"tandem \d+\.\d+\.\d+\n", tandem("--version").stdout)
    assert "did you mean 'verify'" in tandem("verfy", status=2).stderr


@pytest.mark.parametrize("start", ["devs", "systemc", "python"])
def test_a_new_project_runs_and_is_never_overwritten(tandem, start):
    tandem("new", "my demo", "--from", start)
    assert "results/my demo" in tandem("run", "my demo").stderr
    tandem.write("my demo/system.toml", "mine")
    assert "exists" in tandem("new", "my demo", status=2).stderr
    assert (tandem.folder / "my demo/system.toml").read_text() == "mine"


def test_the_schema_takes_every_example_and_knows_the_keys_of_every_kind(tandem):
    schema = json.loads(tandem("schema").stdout)
    for path in EXAMPLES.glob("*/system.toml"):
        jsonschema.validate(tomllib.loads(path.read_text()), schema)

    def refusal(table):
        tandem.write("system.toml", "[system]\nstop = 1\n[component.c]\n" + table)
        return tandem("validate", ".", status=None).stderr

    def listed(table):  # a long list is not shown
        return set(re.findall(r"\w+", refusal(table).partition("choose from: ")[2]))

    general = schema["definitions"]["part"]["properties"]
    assert listed('kind = "zzzzzzzz"') == set(general["kind"]["enum"])
    for kind in set(general["kind"]["enum"]) - {"fmu"}:  # which also takes its variables' names
        table = f'kind = "{kind}"\nzzzzzzzz = 1'
        keys = set(schema["definitions"][kind.replace("vhdl", "verilog")]["properties"])
        assert listed(table) <= keys, kind
        for key in keys - set(general) - {"connect", "select"}:  # those two need parts
            assert "unknown key" not in refusal(f'kind = "{kind}"\n{key} = 1'), kind
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"system": {"stop": 1}, "component": {"c": tomllib.loads(table)}},
                                schema)


def test_junit_has_a_case_for_each_verdict(tandem):
    name = 'a<b&"c"'
    system = (EXAMPLES / "first-system/system.toml").read_text()
    run = tandem.run(system + f"'{name}' = 'A[] room.temp > 19'\nopen = 'A<> relay.on'",
                     "--junit", "run.xml", status=1)
    tandem("monitor", run.out, "--junit", "monitor.xml", status=1)
    for file in ("run.xml", "monitor.xml"):
        cases = ElementTree.parse(tandem.folder / file).getroot().iter("testcase")
        found = {case.get("name"): [child.tag for child in case] for case in cases}
        assert (found["P0"], found[name], found["open"]) == ([], ["failure"], ["skipped"])
    tandem("verify", ROOT / "formal/models/canonical.xml", "--junit", "verify.xml")
    assert ElementTree.parse(tandem.folder / "verify.xml").getroot().get("tests") == "11"


@pytest.mark.parametrize("no_color, coloured", [("", True), ("1", False)])
def test_colour_is_for_a_terminal_and_respects_no_color(no_color, coloured):
    ours, theirs = pty.openpty()
    subprocess.run([TANDEM, "verify", ROOT / "formal/models/canonical.xml", "-q", "A[] true"],
                   stdout=theirs, check=True,
                   env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"})
    assert (b"\x1b[" in os.read(ours, 4096)) == coloured
