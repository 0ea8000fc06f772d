// A breadth-first search that the threads share a level at a time, and that can pause.
//
// Two threads may both find a vertex and both queue it, which costs a little and does no harm. So
// the marks need only relaxed loads and stores.
#pragma once

#include <algorithm>
#include <vector>

#include "support/team.hpp"

namespace wbpr {

// Vertices that one thread appends. A loop asks for room once, and then writes without a check.
class alignas(kApart) VertexList {
 public:
  size_t size = 0;

  u32* data() const { return items_.data(); }

  u32* with_room(size_t more) {
    if (size + more > items_.size()) [[unlikely]] {
      Buffer<u32> larger(2 * size + more, Fill::kAnything);
      std::copy_n(items_.data(), size, larger.data());
      items_ = std::move(larger);
    }
    return items_.data();
  }

 private:
  Buffer<u32> items_;
};

// A Graph is a small object that is copied. It has:
// - offsets and items, of which u's row is items[offsets[u] .. offsets[u + 1]);
// - head(item) and is_open(item), for the vertex that an item leads to, and whether it may be used;
// - is_unseen(v) and mark(v, distance);
// - queued_for(v, distance), the vertex whose row is scanned once v has been found.
class LevelSearch {
 public:
  // Starts again. list(begin, end, out) writes the roots among those vertices, and returns their
  // number. It may write one entry past them.
  template <class List>
  void restart(u32 vertices, Team& team, List list) {
    const int parts = team.parts_for(vertices);
    if (level_.size() < size_t(parts)) level_.resize(parts);
    for (auto* lists : {&level_, &found_}) {
      for (VertexList& each : *lists) each.size = 0;
    }
    team.split(parts, vertices, [&](int part, u32 begin, u32 end) {
      level_[part].size = list(begin, end, level_[part].with_room(end - begin + 1));
    });
    depth_ = span_ = 0;
    begin_level();
  }

  bool is_over() const { return size_ == 0; }
  // Every vertex within this distance has been marked.
  u32 depth() const { return depth_; }
  // The work that each of the threads has done, if the parts of each step were equal.
  u64 span() const { return span_; }

  // Scans the rest of a level, or a good part of it. Returns the work that this took.
  template <class Graph>
  u64 step(const Graph& graph, Team& team) {
    const int parts = team.parts_for_round((size_ - scanned_) * work_per_vertex_);
    const size_t count = std::min(size_ - scanned_, parts * team.grain());
    if (found_.size() < size_t(parts)) found_.resize(parts);
    const u64 work = team.measure(parts, [&](int part) {
      size_t begin = scanned_ + count * part / parts, end = scanned_ + count * (part + 1) / parts;
      u64 own = 0;
      for (auto list = level_.begin(); begin < end; ++list) {
        const size_t size = list->size;
        if (begin < size)
          own += scan(graph, list->data() + begin, std::min(end, size) - begin, part);
        begin -= std::min(begin, size);
        end -= std::min(end, size);
      }
      return own;
    });
    work_per_vertex_ = work / count;
    span_ += work / parts;
    if ((scanned_ += count) == size_) {
      level_.swap(found_);
      for (VertexList& each : found_) each.size = 0;
      ++depth_;
      begin_level();
    }
    return work;
  }

 private:
  static constexpr size_t kAhead = 24;   // Rows that are prefetched.
  static constexpr size_t kBatch = 256;  // Heads that are gathered before any is looked up.

  void begin_level() {
    scanned_ = size_ = 0;
    for (const VertexList& each : level_) size_ += each.size;
  }

  // It gathers heads in one loop and looks them up in another. Neither then has a branch that
  // depends on a cache miss.
  template <class Graph>
  u64 scan(const Graph graph, const u32* vertices, size_t count, int part) {
    u32 heads[2 * kBatch + 1];
    size_t gathered = 0;
    u64 work = kVertexWork * count;
    for (size_t i = 0; i < std::min(kAhead, count); ++i) prefetch_row(graph, vertices[i]);
    for (size_t i = 0; i < count; ++i) {
      if (i + 2 * kAhead < count) __builtin_prefetch(&graph.offsets[vertices[i + 2 * kAhead]]);
      if (i + kAhead < count) prefetch_row(graph, vertices[i + kAhead]);
      const auto* item = graph.items + graph.offsets[vertices[i]];
      const auto* const end = graph.items + graph.offsets[vertices[i] + 1];
      work += end - item;
      do {
        for (const auto* stop = item + std::min<size_t>(end - item, kBatch); item < stop; ++item) {
          heads[gathered] = graph.head(*item);
          gathered += graph.is_open(*item);
        }
        if (gathered >= kBatch) keep_unseen(graph, heads, std::exchange(gathered, 0), found_[part]);
      } while (item < end);
    }
    keep_unseen(graph, heads, gathered, found_[part]);
    return work;
  }

  template <class Graph>
  [[gnu::always_inline]] void keep_unseen(const Graph& graph, u32* heads, size_t count,
                                          VertexList& found) const {
    size_t unseen = 0;
    for (size_t i = 0; i < count; ++i) unseen += graph.is_unseen(heads[unseen] = heads[i]);
    u32* const out = found.with_room(unseen + kBatch) + found.size;
    const u32 distance = depth_ + 1;
    size_t distinct = 0;
    for (size_t i = 0; i < unseen; ++i) {
      distinct += graph.is_unseen(out[distinct] = heads[i]);
      graph.mark(heads[i], distance);
    }
    for (size_t i = 0; i < distinct; ++i) out[i] = graph.queued_for(out[i], distance);
    found.size += distinct;
  }

  // Without always_inline, GCC drops a call that only prefetches.
  template <class Graph>
  [[gnu::always_inline]] static void prefetch_row(const Graph& graph, u32 u) {
    constexpr size_t kLine = 64, kLongest = 16 * kLine;  // The hardware prefetches the rest.
    const char* const row = reinterpret_cast<const char*>(graph.items + graph.offsets[u]);
    const size_t bytes = (graph.offsets[u + 1] - graph.offsets[u]) * sizeof *graph.items;
    const size_t last = bytes - (bytes != 0);
    for (size_t at : {size_t{0}, kLine, 2 * kLine}) __builtin_prefetch(row + std::min(at, last));
    for (size_t at = 3 * kLine; at < std::min(bytes, kLongest); at += kLine) {
      __builtin_prefetch(row + at);
    }
  }

  std::vector<VertexList> level_, found_;  // The vertices at distance `depth_`, and at the next.
  size_t size_ = 0, scanned_ = 0;          // Of the level.
  u32 depth_ = 0;
  u64 span_ = 0;
  u64 work_per_vertex_ = 2 * kVertexWork;
};

}  // namespace wbpr
