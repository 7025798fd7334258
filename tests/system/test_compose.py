"""The project that `tandem compose` writes. test_containers.py runs such projects."""
import shutil

import pytest
import yaml

from harness import EXAMPLES
from parts import LOOP


def compose(tandem, system, *flags, file="compose.yaml"):
    tandem("compose", system, "-o", "project", *flags)
    return yaml.safe_load((tandem.folder / "project" / file).read_text())


def copied(tandem):
    model = tandem.folder / "project/model"
    return {str(path.relative_to(model)) for path in model.rglob("*") if path.is_file()}


@pytest.mark.parametrize("file", ["compose.yaml", "stack.yaml"])
def test_each_component_has_a_service_with_its_own_key_and_no_port(tandem, file):
    project = compose(tandem, EXAMPLES / "thermostat", file=file)
    services = project["services"]
    assert {name: (entry["image"], *entry["secrets"]) for name, entry in services.items()} == {
        "bus": ("tandem:runtime", "tandem-bus.key"), "room": ("tandem:runtime", "room.key"),
        "relay": ("tandem:toolchain", "relay.key"),
        "monitor": ("tandem:runtime", "tandem-monitor.key")}
    assert not any("ports" in service for service in services.values())
    assert not {"volumes", "configs"} & set(services["monitor"])
    for resource in [*project["secrets"].values(), *project.get("configs", {}).values()]:
        assert (tandem.folder / "project" / resource["file"]).is_file()


def test_a_port_is_published_on_loopback_when_asked_for(tandem):
    system = tandem.write("s/system.toml", LOOP)
    bus = compose(tandem, system, "--publish", "9000")["services"]["bus"]
    assert bus["ports"] == ["127.0.0.1:9000:7401"]
    for wrong in [":", "0", "70000", "host:1", "1x"]:
        tandem("compose", system, "-o", "other", "--publish", wrong, status=2)
    assert not (tandem.folder / "other").exists()


def test_names_that_mean_something_to_compose_stay_names(tandem):
    text = LOOP.replace("plant", "Bus").replace("control", "no")
    system = tandem.write("s/a: $b \"#.toml", text)
    services = compose(tandem, system)["services"]
    assert set(services) == {"tandem-bus", "Bus", "no", "monitor"}
    assert services["no"]["entrypoint"][2:6] == [
        "/model/a: $$b \"#.toml", "no", "--bus", "tcp://tandem-bus:7400"]


def test_the_model_is_copied_with_what_it_names_and_includes_elsewhere(tandem):
    text = (EXAMPLES / "thermostat/system.toml").read_text()
    system = tandem.write("work/s/system.toml", text.replace('relay.h"', '../lib/relay.h"'))
    tandem.write("work/lib/relay.h", '# include "../deep er/base.h"\n')
    for name in ["deep er/base.h", "lib/unused.h", "s/data/table.csv", "s/.secret", "s/a.key",
                 "s/old/run.trace"]:
        tandem.write(f"work/{name}", "x")
    (system.parent / "data/loop").symlink_to("..")
    compose(tandem, system)
    assert copied(tandem) == {"s/system.toml", "s/data/table.csv", "lib/relay.h", "deep er/base.h"}
    shutil.rmtree(tandem.folder / "work")
    tandem("validate", "project/model/s")


def test_writing_again_keeps_keys_and_results_and_never_a_users_own_files(tandem):
    system = tandem.write("system.toml", LOOP)
    compose(tandem, system)
    key = (tandem.folder / "project/keys/plant.key").read_text()
    result = tandem.write("project/results/events.csv", "kept")
    compose(tandem, system)
    assert copied(tandem) == {"system.toml"} and result.read_text() == "kept"
    assert (tandem.folder / "project/keys/plant.key").read_text() == key
    tandem("compose", "project/model", "-o", "project", status=2)
    assert copied(tandem) == {"system.toml"}
    own = tandem.write("mine/model/notes", "mine")
    assert "did not write" in tandem("compose", system, "-o", "mine", status=2).stderr
    assert own.read_text() == "mine"


def test_a_model_too_large_for_swarms_configs_is_mounted(tandem):
    system = tandem.write("s/system.toml", LOOP)
    tandem.write("s/large", "x" * 600_000)
    stack = compose(tandem, system, file="stack.yaml")
    assert "configs" not in stack and "TANDEM_MODEL" in stack["services"]["plant"]["volumes"][0]


def test_a_modules_headers_and_libraries_may_exist_only_in_its_own_image(tandem):
    shutil.copy(EXAMPLES / "thermostat/relay.h", tandem.folder)
    text = (EXAMPLES / "thermostat/system.toml").read_text().replace('module = "Relay"', """
        module = "Relay"
        include_dirs = ["/vendor/include"]
        libraries = ["/vendor/libcore.a"]
        image = "vendor:1"
        """)
    assert compose(tandem, tandem.write("system.toml", text))["services"]["relay"]["image"] == (
        "vendor:1")
    assert "/vendor/libcore.a" in tandem.run(text, status=2).stderr
    without = tandem.write("system.toml", text.replace('image = "vendor:1"', ""))
    assert "/vendor/include" in tandem("compose", without, "-o", "other", status=2).stderr
