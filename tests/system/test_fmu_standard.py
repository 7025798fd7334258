"""What the standards ask of an importer, on the strict FMU. Expected values are closed forms."""
import math
import os
import platform
import subprocess

import pytest
from pytest import approx

from harness import ROOT
from strict_fmu import CS, FLAVOURS, ME, SOURCES, describe, pack

each_flavour = pytest.mark.parametrize("version, mode", FLAVOURS)


def system(tandem, version, mode, keys="", rest="", connect=(), stop=1, **options):
    pack(tandem.folder / "strict.fmu", version, mode, **options)
    return tandem.write("system.toml", "\n".join([
        "[system]", f"stop = {stop}", f"connect = {list(connect)}", "[component.m]", 'kind = "fmu"',
        'file = "strict.fmu"', keys, rest]))


@each_flavour
def test_inputs_are_given_in_initialization_mode(tandem, version, mode):
    result = tandem.run(system(tandem, version, mode, "inputs = { u = 3, gain = 2 }\ntau = 0.5"))
    assert result.final("m.x") == approx(6 - 6 * math.exp(-2), abs=1e-6)


@each_flavour
def test_initial_equations_see_the_inputs(tandem, version, mode):
    result = tandem.run(system(tandem, version, mode, "u = 5\nsteady = true"))
    assert {x for _, x in result.signal("m.x")} == {5}


@pytest.mark.parametrize("coupling", ["auto", "fixed"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_loop_at_rest_stays_so_though_its_fmus_compute_nothing_until_initialized(
        tandem, version, coupling):
    path = system(tandem, version, CS, "x = 4", """
        [component.n]
        kind = "fmu"
        file = "strict.fmu"
        steady = true
        """, ["m.y -> n.u", "n.y -> m.u"], starts_late=True, experiment=dict(stepSize=0.1))
    result = tandem.run(path, "--set", f"system.coupling={coupling}")
    assert {y for name in ("m.y", "n.y") for _, y in result.signal(name)} == {4}


def test_a_warning_is_shown_whatever_pointer_comes_with_it(tandem):
    assert "m: warning: strict FMU at work" in tandem.run(system(tandem, 2, CS)).stderr


@pytest.mark.parametrize("version, mode", FLAVOURS)
@pytest.mark.parametrize("start", [0.1, -7.3, 1000 / 3])
def test_the_fmu_starts_at_its_start_time_and_meets_its_own_events(tandem, version, mode, start):
    result = tandem.run(system(tandem, version, mode, f"""
        start_time = {start}
        period = 0.07
        step = 0.01
        outputs = ["time", "ticks"]
        """))
    for t, own in result.signal("m.time"):
        assert own == approx(start + t, abs=1e-11)
    assert result.times("m.ticks") == approx([0.07 * n for n in range(1, 15)], abs=1e-11)


def test_an_fmu_with_a_fixed_step_meets_its_time_events_on_its_grid(tandem):
    result = tandem.run(system(tandem, 3, CS, "period = 0.25\nstep = 0.1\nu = 1", fixed_step=True))
    assert result.times("m.ticks") == [0.3, 0.5, 0.8, 1]
    assert result.final("m.x") == approx(1 - 1 / math.e)


def test_saved_states_that_are_not_trusted_are_never_asked_for(tandem):
    path = system(tandem, 2, CS, 'u = 1\nevents.half = "x > 0.5"', saves_state=False,
                  claims_saved_state=True)
    assert "forbidden call" in tandem.run(path, status=3).stderr
    result = tandem.run(path, "--set", "m.trust_saved_state=false")
    assert result.times("m.half") == [math.ceil(1000 * math.log(2)) / 1000]


def test_an_fmu_that_saves_only_a_part_of_its_state_is_found_out(tandem):
    path = system(tandem, 2, CS, 'u = 1\nevents.half = "x > 0.5"')
    assert "restore" not in tandem.run(path).stderr
    result = tandem.run(path, "--set", "m.forgets=1")
    assert "does not restore its state" in result.stderr and "trust_saved_state" in result.stderr


def test_a_variable_keeps_the_name_of_a_key_that_came_later(tandem):
    text = describe(2, ME).replace('"tau"', '"start_time"')
    result = tandem.run(system(tandem, 2, ME, "start_time = 2\nu = 1",
                               files={"modelDescription.xml": text}))
    assert result.final("m.x") == approx(1 - math.exp(-0.5), abs=1e-6)


def test_a_negated_alias_of_fmi_1_is_set_and_read_with_its_sign(tandem):
    result = tandem.run(system(tandem, 1, CS, 'minus_x = 2\noutputs = ["x", "minus_x"]'))
    assert result.final("m.x") == -result.final("m.minus_x") == approx(-2 / math.e)


def test_two_inner_variables_may_have_one_name(tandem):
    text = describe(1).replace('"minus_x"', '"rate"')
    result = tandem.run(system(tandem, 1, CS, "u = 1", files={"modelDescription.xml": text}))
    assert result.final("m.x") == approx(1 - 1 / math.e)


def test_fmi_1_is_not_believed_that_it_interpolates_inputs(tandem):
    result = tandem.run(system(tandem, 1, CS, "u = 1", interpolates=True))
    assert result.final("m.x") == approx(1 - 1 / math.e)


def test_model_exchange_of_fmi_1_is_refused_by_name(tandem):
    text = describe(1).replace("Implementation", "Other")
    result = tandem("validate", system(tandem, 1, CS, files={"modelDescription.xml": text}),
                    status=2)
    assert "FMI 1.0 model exchange" in result.stderr


def test_a_clock_that_the_importer_would_have_to_tick_is_refused(tandem):
    text = describe(3).replace("<ModelVariables>", """<ModelVariables>
        <Clock name="sample" valueReference="99" causality="input" intervalVariability="constant"
               intervalDecimal="0.2"/>""")
    result = tandem("validate", system(tandem, 3, CS, files={"modelDescription.xml": text}),
                    status=2)
    assert "input clock 'sample'" in result.stderr


@pytest.mark.parametrize("unit, base, wanted, factor", [
    ("1/min", dict(s=-1, rad=1, factor=2 * math.pi / 60), "rad/s", 2 * math.pi / 60),
    ("1/min", dict(s=-1, factor=1 / 60), "Hz", 1 / 60),
    ("mm", dict(m=1), "m", 1), ("mm", {}, "m", 1e-3)])
def test_a_unit_means_what_its_definition_says(tandem, unit, base, wanted, factor):
    result = tandem.run(system(tandem, 2, ME, "u = 60\nsteady = true", f"""
        [component.meter]
        kind = "ode"
        inputs = {{ y = 0.0 }}
        outputs = {{ seen = "y" }}
        units = {{ y = "{wanted}" }}
        """, ["m.y -> meter.y"], units={"y": unit}, bases={unit: base}))
    assert result.final("meter.seen") == approx(60 * factor)


def test_libraries_beside_the_binary_are_found(tandem):
    def library(name, *arguments):
        subprocess.run(["cc", "-shared", "-fPIC", "-o", name, f"-Wl,-soname,{name}", "-L.", "-I",
                        ROOT, "-Wl,--no-as-needed", *arguments], cwd=tandem.folder, check=True)
        return (tandem.folder / name).read_bytes()

    folder = f"binaries/{platform.machine()}-linux"
    files = {f"{folder}/libz_base.so": library("libz_base.so", tandem.write("empty.c", "")),
             f"{folder}/liba_solver.so": library("liba_solver.so", "empty.c", "-lz_base"),
             "binary": library("strict.so", SOURCES / "strict.c", SOURCES / "fmi3.c", "-la_solver",
                               "-lm")}
    result = tandem.run(system(tandem, 3, CS, "u = 1", files=files))
    assert result.final("m.x") == approx(1 - 1 / math.e)
    del files[f"{folder}/libz_base.so"]
    assert "liba_solver.so" in tandem.run(system(tandem, 3, CS, files=files), status=3).stderr


def as_sources(version, **changed):
    names = ["strict.c", f"fmi{version}.c"]
    files = {f"sources/{name}": (SOURCES / name).read_text()
             for name in [*names, "strict.h", "common.h"]}
    if version == 2:
        listed = "".join(f'<File name="{name}"/>' for name in [*names, "strict.h"])
        files["modelDescription.xml"] = describe(2, ME).replace(
            '"true" />', f'"true"><SourceFiles>{listed}</SourceFiles></ModelExchange>', 1)
    else:
        files["sources/more/start.h"] = "#define START FROM_DESCRIPTION"
        files["sources/strict.c"] = '#include "start.h"\n' + files["sources/strict.c"].replace(
            "[GAIN] = 1,", "[GAIN] = 1, [X] = START,")
        files["sources/buildDescription.xml"] = """<fmiBuildDescription fmiVersion="3.0">
            <BuildConfiguration modelIdentifier="strict" platform="x86-windows">
              <SourceFileSet><SourceFile name="windows.c"/></SourceFileSet></BuildConfiguration>
            <BuildConfiguration modelIdentifier="strict"><SourceFileSet>
              <SourceFile name="strict.c"/><SourceFile name="fmi3.c"/>
              <PreprocessorDefinition name="FROM_DESCRIPTION" value="(1 + 1)"/>
              <IncludeDirectory name="more"/>
            </SourceFileSet></BuildConfiguration></fmiBuildDescription>"""
    return {"binary": None, **files, **changed}


@pytest.mark.parametrize("version, start", [(2, 0), (3, 2)])
def test_an_fmu_with_only_sources_is_compiled_once(tandem, version, start):
    path = system(tandem, version, ME, "u = 1", files=as_sources(version))
    env = {**os.environ, "TANDEM_CACHE": str(tandem.folder / "cache")}
    assert "compiling" not in tandem("validate", path, env=env).stderr
    first, second = tandem.run(path, env=env), tandem.run(path, env=env)
    assert "compiling" in first.stderr and "compiling" not in second.stderr
    assert first.final("m.x") == second.final("m.x") == approx(1 + (start - 1) / math.e, abs=1e-6)


def test_sources_that_do_not_compile_are_bad_input(tandem):
    files = as_sources(2, **{"sources/strict.c": "int broken = ;"})
    result = tandem.run(system(tandem, 2, ME, files=files), status=2)
    assert "do not compile" in result.stderr and "strict.c:1" in result.stderr
