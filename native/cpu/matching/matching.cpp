// Races Pothen and Fan's searches against the leaf rule followed by double pushes (cpu/race.hpp).
#include "cpu/matching/matching.hpp"

#include <optional>

#include "cpu/matching/double_push.hpp"
#include "cpu/matching/leaf_rule.hpp"
#include "cpu/matching/pothen_fan.hpp"
#include "cpu/race.hpp"

namespace wbpr {
namespace {

// Turns are measured in passes over the graph. The greedy phase of Pothen and Fan's searches costs
// half of one, and a little more shows their outlook. Where they suit a graph, they need about two.
constexpr double kSpecialistsTurn = 0.75, kPromisingTurn = 3, kGeneralistsTurn = 64;
// The least work that a pass counts as. Below it, a second thread would cost more than it saved.
constexpr u64 kLeastPass = 1 << 16;

Matching room_for_pairs(const Adjacency& graph) {
  const size_t most = std::min({graph.rows, graph.columns, graph.edges()});
  return {Buffer<u32>(2 * most + 2, Fill::kAnything)};
}

// Matches the leaves, and then solves the core that remains by double pushes.
class LeavesThenPushes final : public Method {
 public:
  LeavesThenPushes(const Adjacency& graph, const Tuning& tuning) : graph_(graph), tuning_(tuning) {}

  bool step(Team& team) override {
    if (!pushes_ && !start(team)) return true;
    const bool finished = pushes_->step(team);
    work = pushes_->work;
    return finished;
  }

  Matching take_matching() {
    for (u32 v = 0, count = pushes_ ? pushes_->columns() : 0; v < count; ++v) {
      const u32 u = pushes_->row_of(v);
      if (u == kNone) continue;
      const u32 row = is_swapped_ ? v : u, column = is_swapped_ ? u : v;
      core_.is_whole ? matching_.add(row, column)
                     : matching_.add(core_.old_row[row], core_.old_column[column]);
    }
    matching_.method = MatchingMethod::kPushRelabel;
    return std::move(matching_);
  }

 private:
  // Returns whether there is a core.
  bool start(Team& team) {
    matching_ = room_for_pairs(graph_);
    core_ = LeafRule(graph_, matching_, team).run();
    if (core_.rows == 0) return false;
    const Adjacency& rows = core_.is_whole ? graph_ : core_.graph;
    transposed_ = transpose(rows, team);
    // The costly pushes are from vertices that stay unmatched, and the smaller side has fewer of
    // them.
    is_swapped_ = core_.rows > core_.columns;
    pushes_.emplace(is_swapped_ ? transposed_ : rows, is_swapped_ ? rows : transposed_, tuning_);
    return true;
  }

  const Adjacency& graph_;
  const Tuning& tuning_;
  Matching matching_;
  Core core_;
  Adjacency transposed_;
  bool is_swapped_ = false;
  std::optional<DoublePush> pushes_;
};

Matching match_rows(const Adjacency& graph, Team& team, const Tuning& tuning) {
  const MatchingMethod method = tuning.matching_method;
  LeavesThenPushes pushes(graph, tuning);
  // Where rows far outnumber columns, most of them would search in vain.
  if (method == MatchingMethod::kPushRelabel ||
      (method == MatchingMethod::kRace && graph.rows / 2 > graph.columns)) {
    pushes.run(team);
    return pushes.take_matching();
  }
  const auto turn = [&](double passes) -> u64 {
    const u64 pass = std::max(graph.pass_work(), kLeastPass);
    return std::min(passes * tuning.turn_scale * pass, 1e18);
  };
  PothenFan searches(graph);
  bool has_finished = method == MatchingMethod::kPothenFan && searches.run(team);
  // The generalist would only slow down a greedy phase that is leaving nothing for it to do.
  for (; !has_finished && searches.is_easy(); team.poll()) has_finished = searches.step(team);
  const u64 head_start = kLeastPass * tuning.turn_scale;
  const Turns turns{head_start, turn(kSpecialistsTurn), turn(kPromisingTurn), 0,
                    turn(kGeneralistsTurn)};
  if (!has_finished && race(searches, pushes, [] {}, turns, team) == Winner::kGeneralist) {
    return pushes.take_matching();
  }
  Matching matching = room_for_pairs(graph);
  for (u32 v = 0; v < graph.columns; ++v) {
    if (const u32 u = searches.row_of(v); u != kNone) matching.add(u, v);
  }
  matching.method = MatchingMethod::kPothenFan;
  return matching;
}

Matching match_by_left_rows(const Bipartite& graph, bool sorted, Team& team, const Tuning& tuning) {
  return match_rows(left_rows(graph, sorted, team), team, tuning);
}

// Whether every value is below a limit that is itself below 2^31.
bool all_below(const u32* values, size_t size, u32 limit, Team& team) {
  std::atomic<u32> signs{0};
  team.split(team.parts_for(size / 32), size, [&](int, size_t i, size_t end) {
    u32 own = 0;
    for (; i < end; ++i) own |= values[i] | (limit - 1 - values[i]);
    signs |= own;
  });
  return signs >> 31 == 0;
}

}  // namespace

Matching solve_matching(const SparseMatrix& matrix, Team& team) {
  Adjacency graph{matrix.rows, matrix.columns, Buffer<u32>(matrix.rows + 1), matrix.indices, {}};
  std::copy_n(matrix.offsets, matrix.rows + 1, graph.offsets.data());
  if (graph.offsets[0] != 0 || !std::ranges::is_sorted(graph.offsets) ||
      graph.edges() > matrix.size || !all_below(graph.values, graph.edges(), graph.columns, team)) {
    throw std::invalid_argument("the matrix has an offset or an index that is out of range");
  }
  return match_rows(graph, team, {});
}

Matching solve_matching(const Bipartite& graph, Team& team, const Tuning& tuning) {
  if (is_ascending(graph.left, graph.edges, team)) {
    return match_by_left_rows(graph, true, team, tuning);
  }
  const bool sorted = is_ascending(graph.right, graph.edges, team);
  // The larger side has more leaves, and a row's are the cheaper to find.
  if (!sorted && graph.left_count >= graph.right_count) {
    return match_by_left_rows(graph, false, team, tuning);
  }
  Matching matching = match_by_left_rows(
      {graph.right_count, graph.left_count, graph.edges, graph.right, graph.left}, sorted, team,
      tuning);
  for (size_t i = 0; i < matching.size; ++i) {
    std::swap(matching.ends[2 * i], matching.ends[2 * i + 1]);
  }
  return matching;
}

}  // namespace wbpr
