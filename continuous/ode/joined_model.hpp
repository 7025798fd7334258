// Several `ode`s as one, with each input that another drives replaced by that one's output.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "continuous/equations/shared_solver.hpp"
#include "model/system/ode.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

struct NamedOde {
  std::string name;
  OdeModel model;
};

struct JoinedOde {
  OdeModel model;  ///< with names such as "tank.level", and the tightest of the tolerances
  std::vector<PortPlaces> places;
};

/// `links` name the plants by their places in `plants`. Nothing if outputs form an algebraic loop.
std::optional<JoinedOde> join_odes(const std::vector<NamedOde>& plants,
                                   const std::vector<Link>& links);

}  // namespace tandem
