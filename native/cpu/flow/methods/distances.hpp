// The global relabel: the breadth-first search that gives the flow methods their labels.
//
// Forward, a "source" is a vertex with excess and a "target" one with a deficit. Backward, they
// change places, and flow is followed against its arcs.
#pragma once

#include <mutex>

#include "cpu/flow/residual_graph.hpp"
#include "support/level_search.hpp"

namespace wbpr {

// Labels each vertex with its distance to a target. It stops once it has found all the sources,
// which in a small world is soon, and the other vertices then get a lower bound.
template <class Residual, Direction kDirection>
class Distances {
 public:
  // The label of a vertex that has no path to a target. None can arise, so later searches skip it.
  static constexpr u32 kCutOff = UINT32_MAX;

  Buffer<u32> label;
  // These describe the last search, once it is over.
  std::vector<u32> sources;  // Those that have a path, in ascending order.
  u64 cost = 0;              // Its work.
  i64 total = 0;             // What all the sources had to send, whether they have a path or not.

  explicit Distances(const ResidualGraph<Residual>& graph) : label(graph.vertices), graph_(graph) {}

  // The work of the last search on one of the threads that shared it.
  u64 span(const Team& team) const {
    return search_.span() + graph_.vertices / team.parts_for(graph_.vertices);
  }
  bool is_searching() const { return is_searching_; }
  // No vertex but those that are cut off has a higher label.
  u32 highest() const { return search_.depth() + 1; }

  // Starts a search, or goes on with one. Returns the work that this took. With `whole`, the search
  // does not stop at the last source.
  u64 step(Team& team, bool whole = false) {
    u64 work = 0;
    if (!is_searching_) {
      work = start(team);
    } else if (!search_.is_over()) {
      work = search_.step(Rows{graph_.offsets.data(), graph_.arcs.data(), label.data()}, team);
    }
    cost += work;
    while (found_ < sources.size() && label[sources[found_]] != kUnseen) ++found_;
    if (search_.is_over()) {
      finish(kCutOff, team);
    } else if (found_ == sources.size() && !whole) {
      finish(highest(), team);
    }
    return work;
  }

  // A whole search at once, which does not stop at the last source.
  void run_to_the_end(Team& team) {
    do {
      step(team, true);
      team.poll();
    } while (is_searching_);
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr u32 kUnseen = kCutOff - 1;

  struct Rows {
    const u32* offsets;
    const Arc* items;
    u32* label;

    static u32 head(const Arc& arc) { return arc.head; }
    static bool is_open(const Arc& arc) { return arc.has_residual(opposite(kDirection)); }
    bool is_unseen(u32 v) const { return load_relaxed(label[v]) == kUnseen; }
    void mark(u32 v, u32 distance) const { store_relaxed(label[v], distance); }
    static u32 queued_for(u32 v, u32) { return v; }
  };

  u64 start(Team& team) {
    std::vector<std::pair<u32, VertexList>> pieces;  // Of `sources`, by their first vertices.
    std::mutex mutex;
    total = 0;
    search_.restart(graph_.vertices, team, [&](u32 begin, u32 end, u32* targets) {
      VertexList piece;
      u32 *const labels = label.data(), *const out = piece.with_room(end - begin + 1);
      const i64* const excesses = graph_.excess.data();
      size_t target_count = 0, source_count = 0;
      i64 sum = 0;
      for (u32 u = begin; u < end; ++u) {
        const i64 excess = sign_of(kDirection) * excesses[u];
        const bool is_cut_off = labels[u] == kCutOff;
        targets[target_count] = out[source_count] = u;
        target_count += excess < 0;
        source_count += (excess > 0) & !is_cut_off;
        sum += std::max<i64>(excess, 0);
        labels[u] = (kUnseen + is_cut_off) & (u32{excess < 0} - 1);
      }
      piece.size = source_count;
      const std::lock_guard lock(mutex);
      total += sum;
      pieces.emplace_back(begin, std::move(piece));
      return target_count;
    });
    std::ranges::sort(pieces, {}, [](const auto& piece) { return piece.first; });
    sources.clear();
    for (const auto& [_, piece] : pieces) {
      sources.insert(sources.end(), piece.data(), piece.data() + piece.size);
    }
    is_searching_ = true;
    cost = found_ = 0;
    return graph_.vertices;
  }

  void finish(u32 rest, Team& team) {
    const u32 n = graph_.vertices;
    team.split(team.parts_for(n / 8), n, [rest, labels = label.data()](int, u32 u, u32 end) {
      for (; u < end; ++u) labels[u] = labels[u] == kUnseen ? rest : labels[u];
    });
    if (found_ < sources.size()) std::erase_if(sources, [&](u32 u) { return label[u] == kCutOff; });
    is_searching_ = false;
  }

  const ResidualGraph<Residual>& graph_;
  LevelSearch search_;
  size_t found_ = 0;  // The sources before this one have been labelled.
  bool is_searching_ = false;
};

}  // namespace wbpr
