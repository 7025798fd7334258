"""TLM-2.0 sockets: registers, memory, interrupts, and the example."""
import math

import pytest

from harness import EXAMPLES
from test_systemc import SYNCS

INITIATOR = """
    #include <tlm_utils/simple_initiator_socket.h>
    using namespace sc_core;
    class Core : sc_module {
     public:
      struct Ports { tlm_utils::simple_initiator_socket<Core, 64> data{"data"}; } *ports;
      SC_CTOR(Core) : ports(new Ports) { SC_THREAD(run); }
      tlm::tlm_generic_payload payload;
      template <typename T>
      T access(tlm::tlm_command command, int address, double ms, T value = 0) {
        payload.set_command(command);
        payload.set_address(address);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(&value));
        payload.set_data_length(sizeof value);
        sc_time delay = sc_time(ms, SC_MS) - sc_time_stamp();
        ports->data->b_transport(payload, delay);
        return value;
      }
      template <typename T>
      T get(int at, double ms) { return access<T>(tlm::TLM_READ_COMMAND, at, ms); }
      template <typename T>
      void put(int at, double ms, T v) { access(tlm::TLM_WRITE_COMMAND, at, ms, v); }
      void run() {
        put<short>(0x24, 1, -get<short>(0x102, 0));
        tlm::tlm_dmi direct;
        payload.set_address(0x101);
        sc_assert(ports->data->get_direct_mem_ptr(payload, direct));
        put<char>(0x24, 2, direct.get_dmi_ptr()[0]);
        put<double>(0x28, 4, get<float>(0x20, 3));
        put<int>(0x30, 5, get<int>(0x30, 5));
        put<int>(0x30, 6, get<int>(0x30, 6));
        get<int>(0x40, 7);
        put<short>(0x24, 8, payload.get_response_status());
      }
    };
    """
SYSTEM = """
    [system]
    stop = "9 ms"
    connect = ["ramp.x -> core.level", "ramp.first -> core.ticks", "ramp.second -> core.ticks"]
    [component.ramp]
    kind = "ode"
    states.x = 0.0
    derivatives.x = "500"
    events = { first = "x > 1", second = "x > 2" }
    [component.core]
    kind = "systemc"
    sources = ["core.h"]
    module = "Core"
    sockets = ["ports->data"]
    memory = [{ address = 0x100, size = 16, image = "a,b.bin" }]
    inputs.level = { address = 0x20, type = "real" }
    inputs.ticks = { address = 0x30, type = "event" }
    outputs.word = { address = 0x24, size = 2, signed = true }
    outputs.copy = { address = 0x28, size = 8, type = "real" }
    outputs.count = { address = 0x30, type = "event" }
    """


def core(tandem, old="", new=""):
    tandem.write("core.h", INITIATOR)
    (tandem.folder / "a,b.bin").write_bytes(bytes([0x80, 0, 0, 1]))
    (tandem.folder / "a.out").write_bytes(b"\x7fELF")
    return tandem.write("system.toml", SYSTEM.replace(old, new))


@pytest.mark.parametrize("sync", SYNCS)
def test_each_access_acts_at_its_annotated_time(tandem, sync):
    result = tandem.run(core(tandem), "--set", f"system.sync={sync}")
    address_error = -2
    assert result.events("core.word") == [(0.001, -256), (0.002, -128), (0.008, address_error)]
    assert result.events("core.copy") == [(0.004, 1.5)]
    assert result.events("core.count") == [(0.005, 2), (0.006, 0)]
    assert "address 0x40 lies in no memory or register" in result.stderr


@pytest.mark.parametrize("old, new, words", [
    ("0x28", "0x25", "overlaps 'word' at address 0x25"),
    ("0x24,", "0x22,", "overlaps 'level' at address 0x22"),
    ("size = 8", "size = 2", "4 for a float"),
    ("size = 16", "size = 3", "has 4 bytes"),
    ("a,b.bin", "a.out", "objcopy"),
    ("0x20,", "-1,", "at least 0"),
    ('["ports->data"]', "[]", "no socket reaches"),
    ("ports->data", "exit(0)", "not the name of a socket"),
    ("0x20,", '0x20, port = "x",', "only one of"),
])
def test_a_bad_map_is_refused(tandem, old, new, words):
    assert words in tandem("validate", core(tandem, old, new), status=2).stderr


def test_the_example_follows_its_recurrence_and_takes_its_interrupt(tandem):
    def after(temp, power, loss, time):
        rest = 20 + power / loss
        return rest + (temp - rest) * math.exp(-loss * time)

    temp, power, writes = 58, 0, []
    for k in range(400):
        command = min(max(102 + 8 * (960 - math.floor(16 * temp)), 0), 255) * 100 / 256
        if command != power:
            writes.append((pytest.approx(k / 100 + 0.001, abs=1e-12), command))
        temp, power = after(after(temp, power, 1, 0.001), command, 1, 0.009), command
    result = tandem.run(EXAMPLES / "tlm-heater")
    assert result.events("cpu.heater")[:len(writes)] == writes
    [chilled] = result.times("plate.chilled")
    next_write = math.ceil(chilled * 100 - 0.1) / 100 + 0.001
    assert result.events("cpu.lamp") == [(pytest.approx(next_write), 1)]
    assert set(result.verdicts.values()) == {"satisfied"}
