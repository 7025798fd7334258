#include "discrete/systemc/address_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>

#include "base/file_search.hpp"

namespace tandem::systemc {
namespace {

struct Region {
  std::uint64_t address = 0;
  std::uint64_t size = 0;
  const Setting* setting = nullptr;
  std::optional<Role> role;  ///< of a register
};

std::uint64_t read_unsigned(const Setting& setting, std::int64_t least) {
  if (setting.as_integer() < least) {
    setting.fail(fmt::format("must be at least {}", least));
  }
  return static_cast<std::uint64_t>(setting.as_integer());
}

std::string read_image(const Setting& image, std::uint64_t room) {
  const std::filesystem::path file = image.as_path();
  if (!is_plain_file(file)) {
    image.fail("there is no file " + in_quotes(image.as_string()) + suggest_neighbour(file));
  }
  std::string start(4, '\0');
  std::ifstream(file, std::ios::binary).read(start.data(), 4);
  const bool is_text = file.extension() == ".hex" || file.extension() == ".srec";
  if (start == "\177ELF" || is_text) {
    image.fail("must be a raw binary; make one with objcopy -O binary");
  }
  if (const std::uint64_t size = std::filesystem::file_size(file); size > room) {
    image.fail(fmt::format("has {} bytes, and the memory only {}", size, room));
  }
  return file;
}

Region read_register(const Binding& binding) {
  const Setting& entry = *binding.setting;
  Region region{read_unsigned(entry.at("address"), 0), 4, &entry, binding.role};
  if (const Setting* size = entry.find("size")) {
    region.size = read_unsigned(*size, 1);
    const bool is_real = binding.own_type() == PortType::real;
    if (region.size > 8 || (is_real && region.size != 4 && region.size != 8)) {
      size->fail(is_real ? "must be 4 for a float, or 8 for a double" : "must be at most 8 bytes");
    }
  }
  if (binding.converter && static_cast<std::uint64_t>(binding.converter->bits) > 8 * region.size) {
    entry.fail("the register's `size` in bytes is too small for its `bits`");
  }
  return region;
}

void refuse_overlaps(const std::vector<Region>& regions) {
  for (auto region = regions.begin(); region != regions.end(); ++region) {
    for (auto other = regions.begin(); other != region; ++other) {
      const bool read_and_write = region->role && other->role && region->role != other->role &&
                                  region->address == other->address;
      if (!read_and_write && region->address < other->address + other->size &&
          other->address < region->address + region->size) {
        region->setting->fail(fmt::format("overlaps '{}' at address {:#x}", other->setting->key(),
                                          std::max(region->address, other->address)));
      }
    }
  }
}

}  // namespace

Arguments address_map_arguments(const Module& module, const Setting& settings) {
  Arguments arguments;
  std::vector<Region> regions;
  for (const Setting& memory : one_or_more(settings.find("memory"))) {
    memory.allow_only({"address", "size", "image"});
    const Region& region = regions.emplace_back(Region{
        read_unsigned(memory.at("address"), 0), read_unsigned(memory.at("size"), 1), &memory});
    const Setting* image = memory.find("image");
    arguments.push_back(fmt::format("memory={},{},{}", region.address, region.size,
                                    image != nullptr ? read_image(*image, region.size) : ""));
  }
  for (const Binding& binding : module.bindings) {
    if (binding.attachment == Attachment::address) {
      const Region& region = regions.emplace_back(read_register(binding));
      arguments.push_back(fmt::format("register={},{},{},{},{},{}", to_string(binding.role),
                                      binding.port.name, to_string(binding.own_type()),
                                      region.address, region.size,
                                      binding.is_signed.value_or(false) ? "signed" : "unsigned"));
    }
  }
  refuse_overlaps(regions);
  const std::span<const Setting> sockets = one_or_more(settings.find("sockets"));
  if (sockets.empty() && !regions.empty()) {
    regions.front().setting->fail("no socket reaches this; name the module's in `sockets`");
  }
  for (const Setting& socket : sockets) {
    if (!is_member_name(socket.as_string())) {
      socket.fail(in_quotes(socket.as_string()) + " is not the name of a socket");
    }
  }
  return arguments;
}

}  // namespace tandem::systemc
