"""`tandem run model.fmu` and `tandem validate model.fmu`. Expected values are closed forms."""
import math

import pytest
from pytest import approx

import fmu_builder
from strict_fmu import describe, pack


def test_the_default_experiment_is_run_with_the_variables_that_are_set(tandem):
    path = pack(tandem.folder / "my lag.fmu", experiment=dict(stopTime=2, stepSize=0.25))
    result = tandem("run", path, "--set", "u=3", "--set", "tau=2",
                    out=tandem.folder / "results/my lag")
    assert result.signal("my_lag.y") == [(n / 4, approx(3 - 3 * math.exp(-n / 8), abs=1e-6))
                                         for n in range(9)]
    assert "warning" not in result.stderr


def test_a_missing_stop_time_is_said_and_can_be_given(tandem):
    path = pack(tandem.folder / "m.fmu")
    assert "give --stop" in tandem.run(path).stderr
    result = tandem.run(path, "--stop", "3", "--set", "system.output_step=1")
    assert [time for time, _ in result.signal("m.y")] == [0, 1, 2, 3]
    assert "warning" not in result.stderr


def test_an_fmu_with_no_outputs_shows_its_continuous_variables(tandem):
    variables = [fmu_builder.variable("x", "local", start=0), *fmu_builder.parameters(u=2, tau=1)]
    result = tandem.run(fmu_builder.pack(tandem.folder / "m.fmu", "lag", variables=variables),
                        "--set", "u=2", "--set", "tau=1")
    assert result.final("m.x") == approx(2 - 2 * math.exp(-1), abs=1e-6)
    assert "has no outputs" in result.stderr


def test_a_variable_goes_before_a_key_of_its_name(tandem):
    text = describe(2).replace('"tau"', '"step"')
    path = pack(tandem.folder / "m.fmu", 2, files={"modelDescription.xml": text})
    result = tandem.run(path, "--set", "step=2", "--set", "u=1", "--set", "mode=co_simulation")
    assert result.final("m.y") == approx(1 - math.exp(-0.5), abs=1e-12)


def test_continuous_inputs_are_interpolated_and_the_others_held(tandem):
    table = tandem.write("in.csv", "Time,U [V],Gain,note\n0,0,1,0\n1,1,0,0\n2,2,0,0\n")
    path = pack(tandem.folder / "m.fmu", units={"u": "mV"})
    result = tandem.run(path, "--input", table, "--stop", "2")
    assert result.final("m.y") == approx(1000 * math.exp(-2), rel=1e-5)
    assert "not used: 'note'" in result.stderr


def test_columns_drive_elements_and_tunable_parameters(tandem):
    table = tandem.write("in.csv", "time,us[2],tau,u\n0,3,2,1\n")
    vector = tandem.run(fmu_builder.pack(tandem.folder / "v.fmu", "vector"), "--input", table)
    assert vector.final("v.xs[2]") == approx(3 - 3 / math.e, abs=1e-6)
    lag = tandem.run(fmu_builder.pack(tandem.folder / "lag.fmu", "lag"), "--input", table)
    assert lag.final("lag.y") == approx(1 - math.exp(-0.5), abs=1e-6)


def test_a_subscript_is_no_unit(tandem):
    text = describe(2, units={"u": "1"}).replace('"u"', '"u[2]"')
    path = pack(tandem.folder / "m.fmu", 2, files={"modelDescription.xml": text})
    result = tandem.run(path, "--input", tandem.write("in.csv", "time,u[2]\n0,1\n"))
    assert result.final("m.y") == approx(1 - 1 / math.e, abs=1e-6)


def test_columns_that_differ_only_in_case_are_told_apart(tandem):
    text = describe(3).replace('"gain"', '"U"')
    path = pack(tandem.folder / "m.fmu", files={"modelDescription.xml": text})
    result = tandem.run(path, "--input", tandem.write("in.csv", "time,U,u\n0,2,3\n"))
    assert result.final("m.y") == approx(6 - 6 / math.e, abs=1e-6)


@pytest.mark.parametrize("flags, words", [
    (["--set", "tua=1"], "did you mean 'tau'"), (["--set", "y=1"], "cannot be set"),
    (["--input", "none.csv"], "none.csv"), (["--input", "other.csv"], "did you mean 'gain'"),
    (["--input", "bad.csv"], "bad.csv:3")])
def test_bad_flags_are_refused(tandem, flags, words):
    tandem.write("other.csv", "time,gian\n0,1\n")
    tandem.write("bad.csv", "time,u\n0,1\n1,much\n")
    message = tandem.run(pack(tandem.folder / "m.fmu"), *flags, status=2).stderr
    assert words in message and "system.toml" not in message


def test_validate_lists_variables_and_abilities_even_if_it_cannot_run(tandem):
    path = pack(tandem.folder / "m.fmu", 2, fixed_step=True, units={"tau": "s"},
                files={"binary": None})
    result = tandem("validate", path, status=2)
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["parameter", "Float64", "1", "s", "tau"] in rows
    assert ["input", "Int32", "discrete", "1", "gain"] in rows
    assert "Co-simulation: saves its state, cannot vary its step" in result.stdout
    assert "no binary for this platform" in result.stderr
