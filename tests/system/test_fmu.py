"""Kind `fmu`, on the FMUs of fmus/. Expected values are closed forms."""
import math
import os
import random
import struct
import zipfile

import pytest
from pytest import approx

from fmu_builder import describe, pack, parameters, variable
from time_source import source

ME, CS = "model_exchange", "co_simulation"
each_version = pytest.mark.parametrize("version", [2, 3])
each_mode = pytest.mark.parametrize("mode", [ME, CS])
FALL = math.sqrt(2 / 9.81)


def bounce(number, e=0.7):
    return FALL * (1 + 2 * e * (1 - e**number) / (1 - e))


def system(tandem, model, version=3, mode=None, keys="", stop=2, rest="", connect=(), **options):
    pack(tandem.folder / "unit.fmu", model, version, **options)
    return tandem.write("system.toml", "\n".join([
        "[system]", f"stop = {stop}", f"connect = {list(connect)}", "[component.m]", 'kind = "fmu"',
        'file = "unit.fmu"', f'mode = "{mode}"' if mode else "", keys, rest]))


@each_version
def test_a_file_name_alone_runs_the_fmu(tandem, version):
    result = tandem.run(system(tandem, "ball", version))
    assert result.events("m.bounces") == [(approx(bounce(n), abs=1e-8), n + 1) for n in range(4)]
    for time, height in result.signal("m.h"):
        assert time > FALL or height == approx(1 - 9.81 * time**2 / 2, abs=1e-8)
    rebound = [v for time, v in result.signal("m.v") if abs(time - FALL) < 1e-8]
    assert rebound == approx([-9.81 * FALL, 0.7 * 9.81 * FALL])


@each_version
@each_mode
def test_events_on_outputs_and_properties_are_located(tandem, version, mode):
    result = tandem.run(system(tandem, "ball", version, mode, """
        step = 0.1
        events.half = "h < 0.5"
        events.top = { when = "v < 0 && bounces == 1" }
        events.start = "g > 9"
        events.timed = "t >= 0.123"
        [properties]
        low = "A[] m.h > 0.9"
        """, stop=1), status=1)
    assert result.times("m.half") == approx([math.sqrt(1 / 9.81)], abs=1e-8)
    assert result.times("m.top") == approx([1.7 * FALL], abs=1e-8)
    assert result.times("m.start") == [0]
    assert result.times("m.timed") == [0.123]
    assert result.verdicts["low"] == "violated"


def test_a_condition_that_holds_briefly_inside_a_step_fires(tandem):
    result = tandem.run(system(tandem, "ticker", keys="""
        step = 1
        parameters = { omega = 200 }
        events.peak = "y > 0.99999"
        """))
    first = math.asin(0.99999)
    assert result.times("m.peak") == approx([(first + 2 * math.pi * n) / 200 for n in range(64)],
                                            abs=1e-11)


@each_version
def test_without_saved_state_an_event_is_at_most_a_step_late(tandem, version):
    result = tandem.run(system(tandem, "ball", version, CS, 'step = 0.01\nevents.half = "h < 0.5"',
                               stop=1, saves_state=False), "--set", "system.output_step=0.1")
    assert result.times("m.half") == [0.32]
    assert "up to one step (0.01 s) late" in result.stderr
    # Early return needs no saved state.
    assert result.times("m.bounces") == approx([FALL if version == 3 else 0.46], abs=1e-11)


@each_version
@each_mode
def test_time_events_do_not_drift_and_need_no_states(tandem, version, mode):
    path = system(tandem, "ticker", version, mode, f"period = {1 / 60}", stop=1.01)
    result = tandem.run(path)
    assert result.times("m.count") == approx([n / 60 for n in range(1, 61)], abs=1e-12)
    assert result.events("m.level")[-1] == (1, 30)
    assert result.final("m.y") == approx(math.sin(1.01))


@each_version
@each_mode
def test_a_discrete_input_is_an_event_for_the_fmu(tandem, version, mode):
    result = tandem.run(system(tandem, "ticker", version, mode, connect=["src.y -> m.button"],
                               rest=source("t >= 0.25 && t < 0.5 || t >= 1.5")))
    assert result.events("m.presses") == [(approx(0.25, abs=2e-12), 1), (approx(1.5, abs=2e-12), 2)]


@each_version
@each_mode
def test_a_relay_closes_the_loop_at_exact_times(tandem, version, mode):
    result = tandem.run(system(tandem, "lag", version, mode, """
        inputs = { u = 1 }
        events.hot = "y > 0.6"
        events.cold = "y < 0.4"
        """, connect=["m.hot -> relay.hot", "m.cold -> relay.cold", "relay.heat -> m.u"], rest="""
        [component.relay]
        kind = "devs"
        inputs = ["hot", "cold"]
        outputs = ["heat"]
        initial = "idle"
        states = { idle = "inf", on = "0 s", off = "0 s" }
        internal = [{ from = "on", to = "idle", emit = { heat = 1 } },
                    { from = "off", to = "idle", emit = { heat = 0 } }]
        external = [{ from = "idle", on = "hot", to = "off" },
                    { from = "idle", on = "cold", to = "on" }]
        """, stop=3))
    expected = [math.log(2.5) + 2 * n * math.log(1.5) for n in range(3)]
    assert result.times("m.hot") == approx(expected, abs=1e-6)


@pytest.mark.parametrize("version, mode, options, error", [
    (2, ME, {}, 1e-5), (3, ME, {}, 1e-5), (3, CS, {}, 2e-3),
    (2, CS, {"canInterpolateInputs": True}, 1e-5)])
def test_another_plant_drives_an_input(tandem, version, mode, options, error):
    result = tandem.run(system(tandem, "lag", version, mode, "parameters = { direct = 1 }",
                               connect=["src.y -> m.u"], rest=source("sin(x)"), **options))
    for t, y in result.signal("m.y"):
        assert y == approx((3 * math.sin(t) - math.cos(t) + math.exp(-t)) / 2, abs=error)


@each_mode
def test_fmus_retreat_to_each_others_events(tandem, mode):
    rng = random.Random(5)
    balls = {f"b{i}": rng.uniform(0.6, 0.9) for i in range(3)}
    result = tandem.run(system(tandem, "ball", 2, mode, saves_state=mode == CS, rest="\n".join(
        f'[component.{name}]\nkind = "fmu"\nfile = "unit.fmu"\nmode = "{mode}"\ne = {e}'
        for name, e in balls.items()), stop=1.5))
    for name, e in balls.items():
        expected = [bounce(n, e) for n in range(9) if bounce(n, e) < 1.5]
        assert result.times(f"{name}.bounces") == approx(expected, abs=1e-8)


@each_mode
def test_recording_does_not_change_the_trajectory(tandem, mode):
    path = system(tandem, "ball", 3, mode)
    fine, coarse = (tandem.run(path, "--set", f"system.output_step={step}") for step in (0.0007, 2))
    assert fine.final("m.h") == coarse.final("m.h")
    assert fine.rows("events.csv") == coarse.rows("events.csv")


@each_version
def test_an_fmu_that_cannot_vary_its_step_gets_equal_steps(tandem, version):
    result = tandem.run(system(tandem, "lag", version, CS, "step = 0.25\nfixed_step = 0.25",
                               connect=["src.y -> m.u"], rest=source("t >= 0.6"), stop=1.6,
                               canHandleVariableCommunicationStepSize=False))
    for time, y in result.signal("m.y"):
        assert y == approx(1 - math.exp(-max(0, time // 0.25 * 0.25 - 0.75)), abs=1e-9)


@pytest.mark.parametrize("version, options", [(3, {"fixedInternalStepSize": 0.1}), (2, {})])
def test_events_fall_on_the_grid_of_a_fixed_internal_step(tandem, version, options):
    result = tandem.run(system(tandem, "lag", version, CS, """
        step = 0.5
        parameters = { grid = 0.1, u = 1 }
        events.half = "y > 0.5"
        """, **options))
    assert result.times("m.half") == [0.7]


@pytest.mark.parametrize("version, options", [(3, {"fixedInternalStepSize": 0.1}), (2, {})])
def test_the_stairs_of_a_fixed_step_drive_another_plant(tandem, version, options):
    result = tandem.run(system(tandem, "lag", version, CS, "step = 0.1\ngrid = 0.1\nu = 1", rest="""
        [component.sum]
        kind = "ode"
        inputs = { y = 0.0 }
        states = { x = 0.0 }
        derivatives = { x = "y" }
        """, connect=["m.y -> sum.y"], stop=1, **options))
    expected = sum(0.1 * (1 - math.exp(-n / 10)) for n in range(10))
    assert result.final("sum.x") == approx(expected, abs=1e-4)


@pytest.mark.parametrize("version, mode, quirk", [
    (3, CS, "always_early = 1"), (2, CS, "step = 0.5\nlongest_step = 0.2"),
    (2, ME, "step_events = 1")])
def test_needless_early_returns_discards_and_step_events_do_no_harm(tandem, version, mode, quirk):
    result = tandem.run(system(tandem, "lag", version, mode, f"u = 1\n{quirk}"))
    assert result.final("m.y") == approx(1 - math.exp(-2), abs=1e-7)


@pytest.mark.parametrize("e", [0.2, 0.7, 0.95])
def test_a_ball_that_never_rests_is_zeno_and_stays_above_its_floor(tandem, e):
    keys = f'v_min = 0\ne = {e}\noutputs = ["h", "v"]'
    result = tandem.run(system(tandem, "ball", keys=keys, stop=20), status=3)
    assert "Zeno" in result.stderr and "indicator 1" in result.stderr
    unresolved = math.sqrt(8 * 1e-10 / 9.81) / (1 - e)  # all the bounces lower than atol
    assert result.signal("m.h")[-1][0] == approx(bounce(math.inf, e), abs=unresolved)
    assert min(height for _, height in result.signal("m.h")) > -1e-9


def test_chatter_is_zeno(tandem):
    result = tandem.run(system(tandem, "relay", keys="x = 0.5"), status=3)
    assert "Zeno" in result.stderr and "at 0.5" in result.stderr


@each_mode
def test_arrays_follow_a_structural_parameter(tandem, mode):
    result = tandem.run(system(tandem, "vector", 3, mode, """
        parameters = { us = [1, 2, 3], n = 3, "xs[2]" = 5 }
        events.high = "xs[3] > 1.5"
        """, connect=["src.y -> m.us[1]"], rest=source("4")))
    decay = math.exp(-2)
    assert [result.final(f"m.xs[{i}]") for i in (1, 2, 3)] == approx(
        [4 - 4 * decay, 2 + 3 * decay, 3 - 3 * decay], abs=1e-6)
    assert result.times("m.high") == approx([math.log(2)], abs=1e-6)


def test_structured_names_are_set_and_recorded(tandem):
    variables = [variable("wall.in[1]:u", "input", start=0), variable("wall.T[1,2]:y", "output"),
                 variable("wall.tau:tau", "parameter", start=1)]
    path = system(tandem, "lag", 2, keys="parameters = { wall.in = [2] }", variables=variables)
    result = tandem.run(path, "--set", "m.wall.tau=4")
    assert result.final("m.wall.T[1,2]") == approx(2 - 2 * math.exp(-0.5), abs=1e-7)


@each_version
@each_mode
def test_a_tunable_parameter_as_input_and_a_local_as_output(tandem, version, mode):
    result = tandem.run(system(tandem, "lag", version, mode, """
        inputs = { u = 1, tau = 1 }
        outputs = { state = "x" }
        """, connect=["src.y -> m.tau"], rest=source("if(t < 1, 1, 2)")))
    assert result.final("m.state") == approx(1 - math.exp(-1.5), abs=1e-6)


@pytest.mark.parametrize("unit, base, wanted, factor, offset", [
    ("mV", dict(kg=1, m=2, s=-3, A=-1, factor=1e-3), "V", 1e-3, 0),
    ("degC", dict(K=1, offset=273.15), "K", 1, 273.15),
    ("Fahr", dict(K=1, factor=5 / 9, offset=459.67 * 5 / 9), "degC", 5 / 9, -32 * 5 / 9),
    ("kmph", dict(m=1, s=-1, factor=1 / 3.6), "m/s", 1 / 3.6, 0)])
def test_units_convert(tandem, unit, base, wanted, factor, offset):
    result = tandem.run(system(tandem, "lag", 2, keys="x = 50\nu = 50", rest=f"""
        [component.meter]
        kind = "ode"
        inputs = {{ y = 0.0 }}
        outputs = {{ seen = "y" }}
        units = {{ y = "{wanted}" }}
        """, connect=["m.y -> meter.y"], units={unit: base},
        variables=[variable("y", "output", unit=unit), *parameters(x=0, u=0)]))
    assert result.final("meter.seen") == approx(50 * factor + offset)


@each_version
def test_resources_work_under_an_awkward_path_and_nothing_is_left(tandem, version):
    scratch = tandem.folder / "té 100%41"
    scratch.mkdir()
    path = system(tandem, "reader", version, keys='label = "abc"',
                  files={"resources\\value.txt": "0.5"})
    result = tandem.run(path, env={**os.environ, "TMPDIR": str(scratch)})
    assert result.events("m.value") == [(0, 3.5)]
    assert not list(scratch.iterdir())


@each_version
@each_mode
@pytest.mark.parametrize("fault, words", [("crash_at", "SIGSEGV"), ("fail_at", "gearbox broke")])
def test_a_fault_fails_the_run_by_name_and_keeps_the_results(tandem, version, mode, fault, words):
    path = system(tandem, "lag", version, mode, f"{fault} = 1")
    path.write_text(path.read_text().replace("component.m", "component.motor"))
    result = tandem.run(path, status=3)
    assert "motor" in result.stderr and words in result.stderr
    assert fault == "crash_at" or result.signal("motor.y")[-1][0] > 0.99


@each_version
@each_mode
def test_an_fmu_that_asks_to_terminate_ends_the_run_cleanly(tandem, version, mode):
    result = tandem.run(system(tandem, "ticker", version, mode, "end_at = 2", stop=5))
    assert result.signal("m.y")[-1] == (2, approx(math.sin(2)))
    assert "asked to end the simulation at 2 s" in result.stderr
    assert result.events("m.count") == [(1, 1), (2, 2)]


@pytest.mark.parametrize("keys, words", [
    ("parameters = { v_mni = 1 }", "did you mean 'v_min'"), ("parameter = {}", "'parameters'"),
    ("e = 1.5", "outside the range [0, 1]"), ("bounces = 1", "cannot be set"),
    ("g = [1, 2]", "takes 1 value"), ('mode = "cosimulation"', "'co_simulation'"),
    ('outputs = ["bounce"]', "'bounces'"), ('events.x = "bonces > 1"', "'bounces'"),
    ('events.h = "v > 1"', "already has this name"), ("inputs = { g = 1 }", "tunable"),
    ('events.x = { when = "v > 1", reset = { v = "0" } }', "cannot be reset")])
def test_bad_settings_are_refused_with_their_line(tandem, keys, words):
    result = tandem("validate", system(tandem, "ball", keys=keys), status=2)
    assert "system.toml:8" in result.stderr and words in result.stderr


@pytest.mark.parametrize("files, words", [
    ({"resources/../../outside": "x"}, "escapes"), ({"..\\outside": "x"}, "escapes"),
    ({"/outside": "x"}, "escapes"),
    ({"binary": None, "binaries/win64/unit.dll": "x"}, "it has binaries for 'win64'"),
    ({"modelDescription.xml": None}, "no modelDescription.xml"),
    ({"modelDescription.xml": "<a>\n<b></a>"}, "modelDescription.xml:2"),
    ({"modelDescription.xml": '<fmiModelDescription fmiVersion="4.0"/>'}, "is not supported")])
def test_bad_archives_are_refused(tandem, files, words):
    assert words in tandem("validate", system(tandem, "ball", files=files), status=2).stderr


def test_a_link_and_a_file_that_is_no_archive_are_refused(tandem):
    path = system(tandem, "ball")
    with zipfile.ZipFile(tandem.folder / "unit.fmu", "a") as archive:
        link = zipfile.ZipInfo("resources")
        link.external_attr = 0o120777 << 16
        archive.writestr(link, "..")
    assert "symbolic link" in tandem("validate", path, status=2).stderr
    tandem.write("unit.fmu", "not an archive")
    assert "zip archive" in tandem("validate", path, status=2).stderr


@pytest.mark.parametrize("declared, words", [(2**30, "limit of 1024 MiB"), (10, "expands past")])
def test_an_archive_that_expands_too_far_is_refused(tandem, declared, words):
    path, fmu = system(tandem, "ball"), tandem.folder / "unit.fmu"
    with zipfile.ZipFile(fmu, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("resources/zeros", bytes(1234567))
    sizes = struct.pack("<I", 1234567), struct.pack("<I", declared)
    fmu.write_bytes(fmu.read_bytes().replace(*sizes))
    result = tandem.run(path, status=None)
    assert result.status in (2, 3) and words in result.stderr


def test_validate_loads_no_binary_and_run_names_a_broken_one(tandem):
    path = system(tandem, "ball", files={"binary": "not a library"})
    tandem("validate", path)
    assert "cannot load the FMU's binary" in tandem.run(path, status=3).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_the_description_may_be_in_any_encoding(tandem, encoding):
    text = describe("lag", 2, [variable("é:y", "output")]).replace("\n", "\r\n")
    files = {"modelDescription.xml": text.encode(encoding)}
    result = tandem.run(system(tandem, "lag", 2, files=files))
    assert result.final("m.é") == 0
