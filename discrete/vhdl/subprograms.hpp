// The VHDL subprograms that every wrapper declares.
#pragma once

#include <string_view>

namespace tandem::vhdl {

/// GHDL's VPI has no reals, so these carry one as the 64 bits of IEEE 754. Subnormals become 0,
/// and so does the value of a real that has not been assigned.
constexpr std::string_view real_conversions = R"(
  subtype tandem_bits is bit_vector(63 downto 0);
  function tandem_real(bits : tandem_bits) return real is
    variable value : real := 1.0;
    variable exponent : integer := 0;
  begin
    for i in 62 downto 52 loop exponent := 2 * exponent + bit'pos(bits(i)); end loop;
    for i in 51 downto 0 loop value := 2.0 * value + real(bit'pos(bits(i))); end loop;
    if exponent = 0 then return 0.0; end if;
    value := value / 2.0 ** 52 * 2.0 ** (exponent - 1023);
    if bits(63) = '1' then return -value; end if;
    return value;
  end;
  function tandem_bits_of(number : real) return tandem_bits is
    variable bits : tandem_bits := (others => '0');
    variable value : real := abs number;
    variable exponent : integer := 1023;
  begin
    while value >= 2.0 and exponent < 2047 loop
      value := value / 2.0;
      exponent := exponent + 1;
    end loop;
    while value < 1.0 and value > 0.0 loop
      value := value * 2.0;
      exponent := exponent - 1;
    end loop;
    if value = 0.0 or exponent < 1 or number = real'left then return bits; end if;
    if number < 0.0 then bits(63) := '1'; end if;
    for i in 52 to 62 loop
      bits(i) := bit'val(exponent mod 2);
      exponent := exponent / 2;
    end loop;
    value := value - 1.0;
    for i in 51 downto 0 loop
      value := 2.0 * value;
      if value >= 1.0 then
        bits(i) := '1';
        value := value - 1.0;
      end if;
    end loop;
    return bits;
  end;
)";

/// The foreign ones are in sdk/hdl/ghdl_model.cpp. GHDL takes no long path for their library.
constexpr std::string_view lockstep_subprograms = R"(
  procedure tandem_update is begin end;
  attribute foreign of tandem_update : procedure is "VHPIDIRECT tandem.vpi tandem_update";
  impure function tandem_arriving(pin, place : integer) return integer is begin return -1; end;
  attribute foreign of tandem_arriving : function is "VHPIDIRECT tandem.vpi tandem_arriving";
  impure function tandem_leaving(pin : integer; value : real) return integer is begin return 0; end;
  attribute foreign of tandem_leaving : function is "VHPIDIRECT tandem.vpi tandem_leaving";
  impure function tandem_guard(anything : boolean) return boolean is
  begin
    tandem_update;
    return true;
  end;
  impure function tandem_number(pin : integer) return integer is
    variable number : integer := -tandem_arriving(pin, 31);
  begin
    for i in 30 downto 0 loop number := 2 * number + tandem_arriving(pin, i); end loop;
    return number;
  end;
)";

/// What the design reads on a bit of an inout port. A connection yields to its drivers, and
/// overrides its pulls.
constexpr std::string_view inout_resolution = R"(
  function tandem_resolved(own, other : ieee.std_logic_1164.std_ulogic)
      return ieee.std_logic_1164.std_ulogic is
    use ieee.std_logic_1164.all;
  begin
    if other = 'Z' or to_x01(own) = other then return own; end if;
    if own = 'Z' or own = 'W' or own = 'L' or own = 'H' then return other; end if;
    return own;
  end;
)";

}  // namespace tandem::vhdl
