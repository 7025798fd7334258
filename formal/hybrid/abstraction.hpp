// The plant as a timed graph with one clock, built only where a search goes. A node is a segment
// of a pipe with a truth value for each atom. Every behaviour of the equations is a path.
#pragma once

#include <map>

#include "formal/hybrid/pipes.hpp"

namespace tandem::hybrid {

class Abstraction {
 public:
  enum class Kind {
    fork,        ///< stands for any one of its `branches`
    flowing,     ///< lasts `duration` time units, counted from the entry into its segment
    resting,     ///< may last for ever
    impossible,  ///< no solution comes here
    lost,        ///< there is trouble, and no enclosure from here on
  };
  enum Move {
    flip,     ///< at any time, atoms change; the clock runs on
    jump,     ///< the same with a reset, which starts a new pipe
    proceed,  ///< at the end of the duration
  };

  static constexpr int max_branches = 8;
  static constexpr int nowhere = 0;  ///< the node that is `impossible`
  static constexpr int unknown = -1;

  struct Node {
    Kind kind = Kind::impossible;
    int segment = 0;
    int mode = 0;
    int duration = 0;
    Bits truth = 0;
    Bits held = 0;   ///< the events whose conditions were true when last looked at
    Bits fired = 0;  ///< the events that fire on arrival
    Bits shown = 0;  ///< `truth` as the boolean outputs have it; it differs only at a touch
    std::array<int, 3> moves{unknown, unknown, unknown};
    bool visited = false;
    Trouble trouble;
    std::vector<int> branches;
  };

  Abstraction(const PlantModel& plant, const Resolution& resolution);

  const PlantModel& plant() const { return plant_; }
  const Pipes& pipes() const { return pipes_; }
  const std::deque<Node>& nodes() const { return nodes_; }

  /// Numbers a set of values of the inputs.
  int mode(Box inputs);

  /// Each gives a node, and may throw what Pipes::next does.
  int start(int mode);
  int move(int node, Move move);
  int react(int node, int mode);
  int lost(Trouble trouble);
  const std::map<std::pair<int, int>, int>& reactions() const { return reactions_; }

  /// Records that a search came to the node.
  void visit(int node) { nodes_[node].visited = true; }
  void forget_visits();
  /// Where the solutions are while they are at a flowing or resting node.
  Box box_of(const Node& node) const;
  /// The hull of an expression's values at all visited nodes or, if `t` is a variable, at those
  /// where it may be in `during`.
  Interval range_of(const Expression& expression, Interval during = Interval::whole()) const;
  /// Some trouble that was visited; a limit of size comes last.
  std::optional<Trouble> trouble() const;

 private:
  using Targets = std::vector<int>;
  /// A node in the making.
  struct Arrival {
    int mode = 0;
    Bits truth = 0;
    Bits held = 0;
    Bits fired = 0;
    Bits free = 0;  ///< atoms whose sides have jumped
    Bits past = 0;  ///< free atoms that may be on their threshold, and in a run just past it
    bool was_reset = false;
    Bits reported = 0;  ///< the edges that `held` had before this round
    bool is_first = false;
  };
  struct Assignment {
    std::size_t variable = 0;
    IntervalFunction value;
    bool is_exact = false;
  };
  struct Key {
    int segment = 0;
    Bits truth = 0;
    Bits held = 0;
    Bits fired = 0;

    bool operator==(const Key&) const = default;
  };
  struct KeyHash {
    std::size_t operator()(const Key& key) const;
  };

  int add(Node node);
  int fork(Targets targets);
  int arrive(int segment, const Arrival& arrival);
  Bits conditions(Bits truth);
  void enter_pipe(int head, const Arrival& entry, Targets& targets);
  void launch(Box box, Arrival arrival, Targets& targets, std::span<const Strip> strips = {});
  Arrival round(const Node& from, Bits truth);
  bool finish_round(Arrival& arrival);
  Box just_past(Box box) const;
  std::optional<Box> after_resets(const Segment& place, const Box& before,
                                  const Arrival& arrival) const;
  Bits inexact_atoms(Bits fired) const;
  void reset(const Segment& place, const Box& box, Arrival arrival, Bits crossing,
             Targets& targets);
  void touch(const Node& from, const Box& threshold, Bits crossing, const Targets& onward,
             Targets& targets);
  void find_crossings(Node& node);
  int find_successor(const Node& node);

  PlantModel plant_;
  Pipes pipes_;
  std::size_t max_nodes_;
  Bits all_atoms_;
  std::vector<Bits> opposites_;  ///< pairs of atoms such as `x > 1` and `1 > x`
  Bits equalities_ = 0;          ///< the atoms that are halves of `==` and `!=`
  Bits edges_ = 0;               ///< the events that are changes of boolean outputs
  Bits falling_ = 0;             ///< those among them that are to false
  Bits resetting_ = 0;           ///< the events that have resets
  Bits heard_ = 0;
  /// For each event, the edges of other components that read what it resets.
  std::vector<Bits> passed_on_;
  std::vector<std::vector<Assignment>> resets_;
  std::vector<Box> modes_;
  std::deque<Node> nodes_;
  std::unordered_map<Key, int, KeyHash> index_;
  std::unordered_map<Bits, Bits> conditions_;
  std::map<std::pair<int, int>, int> reactions_;  ///< by node and mode; `nowhere` is the start
  std::map<std::pair<Trouble::Kind, std::optional<std::size_t>>, int> troubles_;
};

}  // namespace tandem::hybrid
