// The two forests as a method. With several threads, they can first solve ranges of vertices apart.
#pragma once

#include <optional>
#include <vector>

#include "cpu/flow/methods/two_forests.hpp"
#include "cpu/flow/survey.hpp"
#include "cpu/method.hpp"

namespace wbpr {

template <class Residual>
class ForestMethod final : public Method {
 public:
  // Whether only a few paths are left to find. The forests may then grow as deep as they need.
  bool has_few_paths = false;

  explicit ForestMethod(ResidualGraph<Residual>& graph)
      : graph_(graph), nodes_(graph.vertices + 1, Fill::kAnything) {
    nodes_[graph.vertices].begin = graph.offsets[graph.vertices];
  }

  // Makes a root of each vertex with an excess or a deficit. `stranded` is the total excess. The
  // ranges are each solved as if they were alone, and then their forests are joined.
  void start(int ranges, i64 stranded, Team& team) {
    emplace(nullptr);
    if (ranges == 1) {
      whole_->initialise();
    } else {
      graph_.pushed = nullptr;  // Threads cannot share a journal.
      ranges_ = std::vector<Piece>(ranges);
      team.split(ranges, graph_.vertices, [&](int part, u32 begin, u32 end) {
        ranges_[part].forests.emplace(graph_, Region{{begin, end - begin}, nodes_.data()});
        ranges_[part].forests->initialise();
      });
    }
    begin_solve(stranded);
  }

  // Starts from forests that are empty. Their vertices will be listed in `joined`.
  void start_empty(Journal& joined) {
    const bool few_joined = whole_ && joined_ == &joined && joined.is_complete();
    if (few_joined) whole_->free_joined();
    emplace(&joined);
    if (!few_joined) whole_->free_all();
    joined.clear();
  }

  // Takes account of changes to the excesses and the arcs of these vertices, which are distinct.
  // The forests must be empty or finished.
  void revise(std::span<const u32> changed, i64 stranded) {
    whole_->revise(changed);
    begin_solve(stranded);
  }

  bool step(Team& team) override {
    if (!ranges_.empty()) return step_ranges(team);
    const bool finished = whole_->run(team.grain());
    account(*whole_);
    if (!finished && whole_->is_too_deep()) {
      emplace(nullptr);
      whole_->initialise();
      whole_->begin_solve(slack());
    }
    return finished;
  }

  int threads_needed() const override {
    return std::max<int>(1, std::ranges::count(ranges_, false, &Piece::is_finished));
  }

  // Long augmenting paths orphan large subtrees, and the forests then do badly. This shows in their
  // depth before they meet, and in the work for each path afterwards.
  Outlook outlook() const override {
    const u64 search = graph_.search_work();
    const bool is_deep = !has_few_paths && depth_ > kDeep * (paths_ == 0 ? 1 : 2);
    const u64 earned = (has_few_paths ? kPatientSlack : kSlack) * std::max(search, kLeastSearch) +
                       paths_ * (is_deep ? kDeepPathCost : kPathCost) * (search / graph_.vertices);
    const bool is_stalled = paths_ == 0 ? is_deep : work - work_to_meet_ > earned;
    return is_stalled ? Outlook::kStalled : Outlook::kUnknown;
  }

  // The total of the positive excesses.
  i64 stranded() const { return stranded_; }
  TwoForests<Residual>& forests() { return *whole_; }

 private:
  // On problems that suit them, the forests meet within 25 levels.
  static constexpr u64 kDeep = 64;
  // After that they may spend this many searches of the graph, or the second number if there are
  // few paths to find.
  static constexpr double kSlack = 0.5, kPatientSlack = 4;
  // Each path also earns the scans of this many vertices. Where the forests suit a problem a path
  // costs 2 to 600, and elsewhere thousands. Once they are twice as deep as kDeep the paths will
  // only grow longer, and the second number applies.
  static constexpr u64 kPathCost = 1536, kDeepPathCost = 64;
  // The threads meet after each step, so the ranges take longer ones.
  static constexpr u64 kRangeGrains = 32;

  struct alignas(kApart) Piece {
    std::optional<TwoForests<Residual>> forests;
    bool is_finished = false;
  };

  void emplace(Journal* joined) {
    whole_.emplace(graph_, Region{{0, graph_.vertices}, nodes_.data()}, joined_ = joined);
  }

  void begin_solve(i64 stranded) {
    stranded_ = stranded;
    work = work_to_meet_ = paths_ = depth_ = 0;
    whole_->begin_solve(slack());
    for (Piece& range : ranges_) range.forests->begin_solve(slack() / ranges_.size());
  }

  // How much the total excess, and with it the total deficit, may grow without overflow.
  u64 slack() const {
    return INT64_MAX - stranded_ - std::max<i64>(graph_.demand - graph_.supply, 0);
  }

  void account(TwoForests<Residual>& forests) {
    const auto progress = forests.take_progress();
    work += progress.work * 3 / 2;  // Their scans jump about in memory.
    stranded_ += progress.growth;
    if (paths_ == 0) work_to_meet_ = work;
    paths_ += progress.paths;
    depth_ = std::max(depth_, progress.depth);
  }

  bool step_ranges(Team& team) {
    std::vector<Piece*> open;
    for (Piece& range : ranges_) {
      if (!range.is_finished) open.push_back(&range);
    }
    std::atomic<bool> is_over{false};  // They all stop when the first has done its share.
    team.run(open.size(), [&](int i) {
      Piece& range = *open[i];
      u64 grains = 0;
      do {
        range.is_finished = range.forests->run(team.grain());
        if (++grains == kRangeGrains) is_over = true;
      } while (!range.is_finished && !is_over);
    });
    for (Piece* range : open) account(*range->forests);
    if (std::ranges::all_of(open, &Piece::is_finished)) {
      for (const Piece& range : ranges_) whole_->absorb(*range.forests);
      ranges_.clear();
      whole_->begin_solve(slack());
    }
    return false;
  }

  ResidualGraph<Residual>& graph_;
  Buffer<TreeNode> nodes_;
  std::optional<TwoForests<Residual>> whole_;
  std::vector<Piece> ranges_;
  Journal* joined_ = nullptr;
  i64 stranded_ = 0;
  u64 paths_ = 0, depth_ = 0;  // Of this solve. The depth is the greatest in any range.
  u64 work_to_meet_ = 0;
};

}  // namespace wbpr
