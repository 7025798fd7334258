// The waveforms of those outputs of a plant that the bus needs between instants, from its own time
// to the plant's. They are the plant's own or, if it gives none, made from samples.
#pragma once

#include <map>
#include <vector>

#include "interfaces/messages.hpp"
#include "interfaces/waveform_fit.hpp"

namespace tandem {

class Recording {
 public:
  enum class Source {
    plant,    ///< its replies have them
    samples,  ///< it is read at times within each advance, afterwards
    steps,    ///< the ends of its advances are joined
  };

  explicit Recording(const Schedule& schedule)
      : base_(schedule.time_base), fit_(base_, schedule.coupling_tolerance) {}

  void add_output(PortIndex port);
  const std::vector<PortIndex>& ports() const { return ports_; }
  const Waveform& operator[](PortIndex port) const { return outputs_.at(port).waveform; }

  /// Something happened to the plant at `now`, so its outputs may have a corner there.
  void mark_corner(Ticks now) { corner_ = now; }
  bool has_corner_at(Ticks time) const { return corner_ == time; }
  /// Takes an advance from `now`, where the outputs were `start`. With `Source::samples`, `fit`
  /// must then be served, and `take_fit` called.
  void take_advance(Ticks now, std::span<const double> start, const Reply& reply, Ticks spacing);
  WaveformFit& fit() { return fit_; }
  void take_fit();
  void take_retreat(Ticks time);
  /// With `Source::steps`: the largest relative error of the last step's segments.
  double error() const { return error_; }

  Source source = Source::plant;

 private:
  struct Output {
    Waveform waveform;
    PointInterpolator points;
  };

  void add(WaveSegment segment);

  TimeBase base_;
  WaveformFit fit_;
  std::vector<PortIndex> ports_;
  std::map<PortIndex, Output> outputs_;
  Ticks corner_ = 0;
  double error_ = 0;
};

}  // namespace tandem
