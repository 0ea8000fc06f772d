// How a search (search.cuh) moves on linked rows.
#pragma once

#include "adaptive/linked.cuh"
#include "adaptive/search.cuh"

template <class Residual>
class LinkedSearch {
 public:
  using Arc = u64;

  // The search goes against the residual arcs, as a global relabel does, or with them if `forward`.
  DEVICE LinkedSearch(const Arguments& args, Labels labels, bool forward)
      : args_(args), layout_{args}, labels_(labels), forward_(forward) {}

  static DEVICE u32 marked_vertices(const Arguments& args) { return args.vertices; }
  static DEVICE u32 lowest_root(const Arguments&) { return 0; }

  DEVICE Arc read_arc(u32 a) const { return load_cached(layout_.arc(a)); }
  DEVICE bool leads_on(Arc arc) const { return layout_.is_open(arc, !forward_); }
  DEVICE u32 head(Arc arc) const { return layout_.head(arc); }
  DEVICE u32 reverse_position(Arc arc) const { return layout_.reverse_position(arc); }

  DEVICE u32 label_across(Arc arc) const {
    if (!layout_.is_open(arc, forward_)) return kUnreachable;
    return label_of(load_cached(&args_.marks[head(arc)]));
  }

  DEVICE Row onward(u32 id) const { return row_of(args_, id); }

  template <bool kLongRows>
  DEVICE Row arrive(u32 id, Row row, u32 label, u32 way_back) const {
    atomic_min(&args_.height[id], label);
    if (kLongRows && has_current_arc(row)) store(current_arc(row), way_back);
    return row;
  }

 protected:
  // A row that a warp cannot read at once has a current arc, where its next scan starts. No two
  // such rows begin in the same kWindow arcs, so args.index holds that position for each kWindow.
  static constexpr u32 kWindow = kArcsAtOnce * kWarp;

  static DEVICE bool has_current_arc(Row row) { return row.length() > kWindow; }
  DEVICE u32* current_arc(Row row) const { return &args_.index[row.begin / kWindow]; }

  const Arguments& args_;
  const Linked<Residual> layout_;
  const Labels labels_;
  const bool forward_;
};
