"""SSP systems as they come, made of the strict FMU: x' = (u - x) / tau and y = x."""
import math
import os
import random

import pytest
import yaml
from pytest import approx

import fmu_builder
from ssp_builder import (binding, component, connection, connector, description, linear, package,
                         parameter_set, rooted, system, tag)
from strict_fmu import CS, pack

RISE = 1 - math.exp(-1)
TRUE = tag("ssv:Boolean", value="true")


def constant(name, value, **options):
    return component(name, binding({"u": value, "x": value}), **options)


def write(tandem, root, fmu=None, **options):
    pack(tandem.folder / "resources/strict.fmu", **(fmu or {}))
    return tandem.write("SystemStructure.ssd", description(root, **options))


def packed(tandem, root, name="plant.ssp", files=None, **options):
    fmu = pack(tandem.folder / "to-pack.fmu").read_bytes()
    return package(tandem.folder / name, {"SystemStructure.ssd": description(root, **options),
                                          "resources/strict.fmu": fmu, **(files or {})})


CHAIN = system("root", [constant("source", 2), component("lag 1")],
               [connection("source.y", "lag 1.u")])


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_a_package_runs_as_it_is_and_leaves_nothing_behind(tandem, version):
    scratch = tandem.folder / "scratch"
    scratch.mkdir()
    path = packed(tandem, CHAIN, version=version)
    assert "plant.ssp is valid: 2 components, 1 connection" in tandem("validate", path).stdout
    result = tandem("run", path, "--set", "lag_1.tau=0.5", "--stop", "0.5", env={
        **os.environ, "TMPDIR": str(scratch)}, out=tandem.folder / "results/plant")
    assert result.signal("lag_1.y")[-1] == (0.5, approx(2 * RISE, abs=1e-6))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("seed", range(3))
def test_transformations_compose_through_nested_systems_in_either_direction(tandem, seed):
    rng = random.Random(seed)
    steps = [(rng.uniform(-3, 3), rng.uniform(-3, 3)) for _ in range(4)]

    def hop(start, end, step):
        return connection(*rng.sample([start, end], 2), linear(*steps[step]))

    sender = system("a", [constant("source", 2)], [hop("source.y", "out", 0)],
                    connectors=[connector("out", "output")])
    inner = system("c", [component("lag")], [hop("in", "lag.u", 3)],
                   connectors=[connector("in", "input")])
    receiver = system("b", [inner], [hop("in", "c.in", 2)], connectors=[connector("in", "input")])
    root = system("root", [sender, receiver], [hop("a.out", "b.in", 1)])
    result = tandem.run(write(tandem, root))
    expected = 2
    for factor, offset in steps:
        expected = factor * expected + offset
    assert result.final("b_c_lag.y") == approx(expected * RISE, rel=1e-5)


@pytest.mark.parametrize("attributes, content, expected", [
    ({}, [], 0.5), ({}, [linear(2, 1)], 2), ({"suppressUnitConversion": "true"}, [], 500),
    ({"suppressUnitConversion": "true"}, [linear(2, 1)], 1001)])
@pytest.mark.parametrize("declared_by", ["fmu", "connector"])
def test_units_convert_before_a_transformation(tandem, declared_by, attributes, content, expected):
    bases = {"thou": dict(m=1, factor=1e-3), "m": dict(m=1)}
    own = declared_by == "fmu"
    root = system("root", [
        constant("source", 500, connectors=[] if own else [connector("y", "output", unit="thou")]),
        component("lag", connectors=[connector("u", "input", unit="m")])],
        [connection("source.y", "lag.u", *content, **attributes)])
    path = write(tandem, root, dict(units={"y": "thou", "u": "m"}, bases=bases) if own else {},
                 definitions=bases)
    assert tandem.run(path).final("lag.y") == approx(expected * RISE, rel=1e-5)


def test_outer_and_later_bindings_take_precedence(tandem):
    parts = [component(name, binding({"u": 1}), binding({"u": 2, "steady": TRUE}))
             for name in ("p", "q", "r", "s", "t")]
    inner = system("sub", parts, [connection("level", "t.u", linear(10))],
                   [binding({"q.u": 3, "r.u": 3, "level": 6})], [connector("level", "parameter")])
    result = tandem.run(write(tandem, system("root", [inner], bindings=[
        binding({"sub.r.u": 4, "sub.level": 7, "sub.typo": 1}),
        binding({"u": 5}, prefix="sub.s.")])))
    assert [result.final(f"sub_{name}.y") for name in "pqrst"] == [2, 3, 4, 5, 70]
    assert "match no variable" in result.stderr and "'sub.typo'" in result.stderr


def test_an_outer_binding_goes_before_an_inner_one_that_comes_along_a_connection(tandem):
    inner = system("sub", [component("t", binding({"steady": TRUE}))], [connection("level", "t.u")],
                   [binding({"level": 6})], [connector("level", "parameter")])
    path = write(tandem, system("root", [inner], bindings=[binding({"sub.t.u": 7})]))
    assert tandem.run(path).final("sub_t.y") == 7
    assert tandem.run(path, "--set", "sub.t.u=8").final("sub_t.y") == 8


def test_fmus_that_cannot_retreat_need_no_key_that_ssp_lacks(tandem):
    fmu_builder.pack(tandem.folder / "ticker.fmu", "ticker", 2, saves_state=False)
    parts = [component(name, source="ticker.fmu", implementation="CoSimulation") for name in "ab"]
    result = tandem.run(write(tandem, system("root", parts), stopTime=2.5))
    assert result.final("a.count") == result.final("b.count") == 2


def test_values_and_mappings_come_from_files_with_their_units(tandem):
    values = parameter_set({"delay": tag("ssv:Real", value=250, unit="tick"), "drive": 1, "x": 9},
                           {"tick": dict(s=1, factor=1e-3)})
    tandem.write("my values/set.ssv", values)
    tandem.write("map.ssm", rooted(tag(
        "ssm:ParameterMapping", tag("ssm:MappingEntry", linear(4), source="delay", target="tau"),
        tag("ssm:MappingEntry", linear(2, 1), source="drive", target="u"), version="1.0")))
    bound = binding(source="my%20values/set.ssv",
                    mapping=tag("ssd:ParameterMapping", source="map.ssm"))
    root = system("root", [component("m", bound)])
    result = tandem.run(write(tandem, root, dict(units={"tau": "s"})))
    assert result.final("m.y") == approx(3 * RISE, abs=1e-6)
    assert "does not name are not applied: 'x'" in result.stderr


def test_values_may_lie_within_the_fmu(tandem):
    root = system("root", [component("m", binding(source="extra/set.ssv", sourceBase="component"))])
    path = write(tandem, root, dict(files={"extra/set.ssv": parameter_set({"u": 4})}))
    assert tandem.run(path).final("m.y") == approx(4 * RISE, abs=1e-6)


def test_a_package_within_a_description_and_a_system_by_its_id(tandem):
    packed(tandem, CHAIN, "inner.ssp")
    root = system("root", [
        component("a", binding({"source.u": 3, "source.x": 3}), source="inner.ssp",
                  type="application/x-ssp-package"),
        system("b", [constant("c", 5)], id="five"),
        component("d", source="#five", type="application/x-ssp-definition")])
    result = tandem.run(write(tandem, root))
    assert result.final("a_lag_1.y") == approx(3 * RISE, abs=1e-6)
    assert result.final("b_c.y") == result.final("d_c.y") == 5


def test_arrays_are_sized_bound_and_connected(tandem):
    fmu_builder.pack(tandem.folder / "vector.fmu", "vector")
    size, values = tag("ssv:UInt64", value=3), tag("ssv:Float64", value="1 2 3")
    root = system("root", [
        component("a", binding({"n": size, "us": values, "xs": values}), source="vector.fmu"),
        component("b", binding({"n": size}), source="vector.fmu")],
        [connection("a.xs", "b.us", linear(2))])
    result = tandem.run(write(tandem, root, version="2.0"))
    assert [result.final(f"b.xs[{i}]") for i in (1, 2, 3)] == approx([2 * RISE, 4 * RISE, 6 * RISE])


def test_a_table_and_a_local_variable_drive_inputs(tandem):
    root = system("root", [
        component("road", source="road.csv", type="text/csv",
                  connectors=[connector("z m", "output")]),
        component("a"), component("b")],
        [connection("road.z m", "a.u"), connection("a.rate", "b.u")])
    result = tandem.run(packed(tandem, root, files={"road.csv": "time,z m\n0,0\n1,1\n"}))
    assert result.final("a.y") == approx(math.exp(-1), abs=1e-5)
    assert result.final("b.y") == approx(1 - 2 * math.exp(-1), abs=1e-5)


def test_the_start_time_and_the_exporters_step_are_taken(tandem):
    step = tag("ssd:Annotations",
               tag("ssc:Annotation", tag("FixedStepAlgorithm", baseStepSize=0.25)))
    root = system("root", [component("m", binding({"u": 1}), implementation="CoSimulation")])
    path = write(tandem, root, dict(version=1, mode=CS, fixed_step=True), annotations=step,
                 startTime=10.1, stopTime=11.1)
    result = tandem.run(path, "--set", 'm.outputs=["time", "y"]')
    assert sorted({time for _, time in result.signal("m.time")}) == approx(
        [10.1, 10.35, 10.6, 10.85, 11.1])
    assert "starts at 10.1 s" in result.stderr


def test_an_imported_package_takes_properties_and_keeps_what_is_there(tandem):
    path = packed(tandem, CHAIN)
    tandem.write("work/resources/strict.fmu", "the user's own")
    assert "--force" in tandem("import", path, "-o", "work/system.toml", status=2).stderr
    assert not (tandem.folder / "work/system.toml").exists()
    tandem("import", path, "-o", "work/system.toml", "--force", "--stop", "2")
    path.unlink()
    moved = (tandem.folder / "work").rename(tandem.folder / "moved") / "system.toml"
    moved.write_text(moved.read_text() + '[properties]\nlow = "A[] lag_1.y < 1.5"\n')
    result = tandem.run(moved, status=1)
    assert result.verdicts["low"] == "violated"
    assert result.final("lag_1.y") == approx(2 - 2 * math.exp(-2), abs=1e-6)


def test_an_imported_description_refers_to_its_files_in_place(tandem):
    tandem("import", write(tandem, CHAIN), "-o", "work/system.toml")
    assert '"../resources/strict.fmu"' in (tandem.folder / "work/system.toml").read_text()
    assert tandem.run(tandem.folder / "work").final("lag_1.y") == approx(2 * RISE, abs=1e-6)


def test_compose_gives_each_fmu_a_service_and_a_model_that_runs(tandem):
    tandem("compose", packed(tandem, CHAIN), "-o", "deploy")
    services = yaml.safe_load((tandem.folder / "deploy/compose.yaml").read_text())["services"]
    assert set(services) == {"bus", "monitor", "source", "lag_1"}
    assert tandem.run(tandem.folder / "deploy/model").final("lag_1.y") == approx(2 * RISE, abs=1e-6)


@pytest.mark.parametrize("elements, connections, words", [
    ([tag("ssd:SignalDictionaryReference", name="d", dictionary="d")], [], "SignalDictionary"),
    ([component("c", type="text/x-modelica")], [], "text/x-modelica"),
    ([component("c", implementation="ScheduledExecution")], [], "ScheduledExecution"),
    ([component("c", source="proxy://host/c.fmu")], [], "must be the path of a file"),
    ([component("c", source="../../outside.fmu")], [], "escapes the archive"),
    ([component("c", source="resources/strcit.fmu")], [], "did you mean 'strict.fmu'"),
    ([tag("ssd:Component", name="c")], [], "no source"), ([component("a")], [], "two elements"),
    ([component("c", source="", type="application/x-ssp-definition")], [], "limit"),
    ([component("c", binding({"gain": 0.5}))], [], "cannot hold 0.5"),
    ([component("c", binding({"u": 1}, type="text/csv"))], [], "'text/csv' are not supported"),
    ([], [connection("a.y", "b.uu")], "did you mean 'u'"),
    ([], [connection("a.y", "b.y")], "both give"), ([], [connection("a.y", "b.tau")], "tunable"),
    ([], [connection("a.y", "b.u"), connection("a.x", "b.u")], "two sources"),
    ([], [connection("a.y", "b.u", startIndices="1")], "startIndices"),
    ([], [connection("a.y", "b.gain")], "varies continuously"),
    ([], [connection("a.ticks", "b.gain", tag("ssc:IntegerMappingTransformation"))], "IntegerMap")])
def test_what_cannot_run_is_refused_by_name_and_line(tandem, elements, connections, words):
    root = system("root", [component("a"), component("b"), *elements], connections)
    message = tandem("validate", packed(tandem, root).name, status=2).stderr
    assert words in message and message.startswith("error: plant.ssp/SystemStructure.ssd:")


def test_a_package_has_the_limits_of_an_fmu(tandem):
    path = packed(tandem, CHAIN, files={"../outside": "x"})
    assert "escapes" in tandem("validate", path, status=2).stderr


def test_names_stay_text(tandem):
    name = 'a"]\n[component.b'
    result = tandem.run(write(tandem, system("root", [constant(name, 3), constant("system", 4)])))
    assert (result.final("a____component_b.y"), result.final("system_2.y")) == (3, 4)
