"""System files for the tests of what an `ode` can express, alone and with other plants."""
import pytest
from scipy.integrate import solve_ivp

import fmu_builder

# The keys of [system] for each scheme, and the error to expect of it.
SCHEMES = pytest.mark.parametrize("scheme, error", [
    ("coupling = 'auto'", 1e-6), ("coupling = 'separate'", 1e-4),
    ("coupling = 'fixed'\nmax_step = '2 ms'", 1e-2)], ids=["auto", "separate", "fixed"])


def system(stop, *connect, keys="", properties=(), more="", **odes):
    text = f"[system]\nstop = {stop}\nconnect = {list(connect)!r}\n{keys}\n{more}\n"
    for name, body in odes.items():
        text += f'[component.{name}]\nkind = "ode"\n{body}\n'
    return text + "[properties]\n" + "".join(f'p{i} = "{p}"\n' for i, p in enumerate(properties))


def lag_fmu(tandem, x=0):
    """The component `m`, for model exchange: y' = u - y."""
    fmu_builder.pack(tandem.folder / "m.fmu", "lag", 2)
    return ('[component.m]\nkind = "fmu"\nfile = "m.fmu"\nmode = "model_exchange"\n'
            f"parameters = {{ tau = 1, direct = 0, x = {x} }}\n")


def steps_of(tandem, *rows):
    """The component `cmd`, whose output `u` takes the value of each (time, value)."""
    tandem.write("cmd.csv", "time,u\n" + "".join(f"{time},{u}\n" for time, u in rows))
    return '[component.cmd]\nkind = "table"\nfile = "cmd.csv"\n'


def reference(rates, start, stop, **options):
    return solve_ivp(rates, (0, stop), start, "DOP853", rtol=1e-12, atol=1e-13, dense_output=True,
                     **options).sol


def assert_follows(run, name, expected, error):
    """At each row but those of a jump, which has two."""
    rows = run.signal(name)
    times = [time for time, _ in rows]
    for time, value in rows:
        if times.count(time) == 1:
            assert value == pytest.approx(expected(time), abs=error), (name, time)


def statistics(run, name="p"):
    return run.summary["components"][name]["statistics"]
