// DIRECT divides the whole box and so finds each valley in time, but is slow to go down one and
// never reaches a face. So it takes turns with Nelder and Mead's simplex, which starts from points
// that have no better one near them (the rule of multi-level single linkage).
#include "engine/sweep/falsify.hpp"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <map>
#include <memory>
#include <set>
#include <vector>

namespace tandem::sweep {
namespace {

using Point = std::vector<double>;

/// In points for each dimension: DIRECT's first turn. Each later one goes twice as far.
constexpr int first_global_turn = 5;
/// A simplex starts this large, and is over when it has shrunk to that, as shares of the box.
constexpr double first_simplex = 0.15;
constexpr double last_simplex = 1e-3;
constexpr int local_turn = 25;
/// A better point so near, along every axis, is taken to lie in the same valley.
constexpr double valley_width = 0.34;
constexpr int simplexes_in_a_turn = 2;
/// Stands for a margin that is unknown or infinite, in arithmetic that must stay finite.
constexpr double far_from_failing = 1e100;

class MarginSearch {
 public:
  MarginSearch(std::size_t dimensions, const MarginAt& margin)
      : dimensions_(static_cast<int>(dimensions)), margin_(margin) {}

  void run() {
    // DIRECT starts over in each turn, and its earlier points cost nothing again.
    for (int turn = first_global_turn * dimensions_; !over_ && turn > 0; turn *= 2) {
      optimize(NLOPT_GN_DIRECT_L, Point(dimensions_, 0.5), turn);
      for (int i = 0; i < simplexes_in_a_turn && !over_; ++i) {
        if (const Point* start = next_start()) {
          started_.insert(*start);
          optimize(NLOPT_LN_NELDERMEAD, *start, local_turn * dimensions_);
        }
      }
    }
    if (error_) {
      std::rethrow_exception(error_);
    }
  }

 private:
  const Point* next_start() const {
    const auto is_near = [](const Point& a, const Point& b) {
      return std::ranges::equal(a, b,
                                [](double x, double y) { return std::fabs(x - y) < valley_width; });
    };
    std::multimap<double, const Point*> ranked;
    for (const auto& [point, margin] : known_) {
      ranked.emplace(margin, &point);
    }
    std::set<double> bottoms;  // a valley may be level, and longer than it is wide
    for (auto entry = ranked.begin(); entry != ranked.end(); ++entry) {
      const Point& point = *entry->second;
      if (bottoms.insert(entry->first).second && !started_.contains(point) &&
          std::none_of(ranked.begin(), entry,
                       [&](const auto& better) { return is_near(point, *better.second); })) {
        return &point;
      }
    }
    return nullptr;
  }

  void optimize(nlopt_algorithm algorithm, Point point, int evaluations) {
    optimizer_.reset(nlopt_create(algorithm, dimensions_));
    nlopt_set_lower_bounds1(optimizer_.get(), 0);
    nlopt_set_upper_bounds1(optimizer_.get(), 1);
    nlopt_set_maxeval(optimizer_.get(), evaluations);
    if (algorithm == NLOPT_LN_NELDERMEAD) {
      nlopt_set_initial_step1(optimizer_.get(), first_simplex);
      nlopt_set_xtol_abs1(optimizer_.get(), last_simplex);
    }
    nlopt_set_min_objective(
        optimizer_.get(),
        [](unsigned count, const double* x, double* /*gradient*/, void* self) {
          return static_cast<MarginSearch*>(self)->evaluate(Point(x, x + count));
        },
        this);
    double least = 0;
    nlopt_optimize(optimizer_.get(), point.data(), &least);
  }

  double evaluate(const Point& point) noexcept {
    if (const auto seen = known_.find(point); seen != known_.end()) {
      return seen->second;
    }
    std::optional<double> margin;
    try {
      margin = over_ ? std::nullopt : margin_(point);
    } catch (const std::exception&) {
      error_ = std::current_exception();
    }
    if (!margin) {
      over_ = true;
      nlopt_force_stop(optimizer_.get());
      return far_from_failing;
    }
    return known_[point] = std::isfinite(*margin) ? *margin : far_from_failing;
  }

  int dimensions_;
  const MarginAt& margin_;
  std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimizer_{nullptr, nlopt_destroy};
  std::map<Point, double> known_;
  std::set<Point> started_;
  bool over_ = false;
  std::exception_ptr error_;
};

}  // namespace

void minimize_margin(std::size_t dimensions, const MarginAt& margin) {
  MarginSearch(dimensions, margin).run();
}

}  // namespace tandem::sweep
