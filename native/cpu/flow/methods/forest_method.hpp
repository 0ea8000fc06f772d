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
  u64 patience = 1;  // A factor on how long they go on before they count as stalled.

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
    if (whole_->paths() == 0) work_to_meet_ = work;
    return finished;
  }

  int threads_needed() const override {
    return std::max<int>(1, std::ranges::count(ranges_, false, &Piece::is_finished));
  }

  // Long augmenting paths orphan large subtrees, and the forests then do badly. This shows in their
  // depth before they meet, and in the work for each path afterwards.
  Outlook outlook() const override {
    if (had_ranges_) return Outlook::kUnknown;
    const u64 paths = whole_->paths(), search = graph_.search_work();
    const auto has_overspent = [&](Terms terms) {
      const double earned = patience * terms.searches * std::max(search, kLeastSearch) +
                            paths * terms.vertices_per_path * search / graph_.vertices;
      return work - work_to_meet_ > earned;
    };
    const bool is_stalled = paths == 0 ? whole_->depth() > patience * kDeepestMeeting
                                       : has_overspent(kEarlyTerms) || has_overspent(kLateTerms);
    return is_stalled ? Outlook::kStalled : Outlook::kUnknown;
  }

  // The total of the positive excesses.
  i64 stranded() const { return stranded_; }
  TwoForests<Residual>& forests() { return *whole_; }

 private:
  // On problems that suit them, the forests meet within 25 levels.
  static constexpr u64 kDeepestMeeting = 64;
  // After that, they may spend some searches of the graph, and the scans of some vertices for each
  // path. Where a path costs thousands they stall almost at once, and where it costs hundreds they
  // do if they have not finished soon.
  struct Terms {
    double searches, vertices_per_path;
  };
  static constexpr Terms kEarlyTerms{0.5, 1536}, kLateTerms{9, 128};
  // The threads meet after each step, so the ranges take longer ones.
  static constexpr u64 kRangeGrains = 4;

  struct alignas(kApart) Piece {
    std::optional<TwoForests<Residual>> forests;
    bool is_finished = false;
  };

  void emplace(Journal* joined) {
    whole_.emplace(graph_, Region{{0, graph_.vertices}, nodes_.data()}, joined_ = joined);
  }

  void begin_solve(i64 stranded) {
    stranded_ = stranded;
    work = work_to_meet_ = 0;
    had_ranges_ = !ranges_.empty();
    whole_->begin_solve(slack());
    for (Piece& range : ranges_) range.forests->begin_solve(slack() / ranges_.size());
  }

  // How much the total excess, and with it the total deficit, may grow without overflow.
  u64 slack() const {
    return INT64_MAX - stranded_ - std::max<i64>(graph_.demand - graph_.supply, 0);
  }

  void account(TwoForests<Residual>& forests) {
    work += forests.take_work() * 3 / 2;  // Their scans jump about in memory.
    stranded_ += forests.take_growth();
  }

  bool step_ranges(Team& team) {
    std::vector<Piece*> open;
    for (Piece& range : ranges_) {
      if (!range.is_finished) open.push_back(&range);
    }
    team.run(open.size(), [&](int i) {
      open[i]->is_finished = open[i]->forests->run(kRangeGrains * team.grain());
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
  u64 work_to_meet_ = 0;
  bool had_ranges_ = false;
};

}  // namespace wbpr
