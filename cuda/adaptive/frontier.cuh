// The frontier of the search of `adaptive`.
//
// An entry of its worklist stands for one piece of a row (pieces.cuh). The entry's low bits hold
// the vertex, and its high bits the number of the piece. A short row may instead stay with the warp
// that found it, for another hop (warp_queue.cuh).
#pragma once

#include "adaptive/warp_queue.cuh"
#include "pieces.cuh"

// Some arcs of a vertex that the search has reached.
struct Piece {
  Row arcs{};
  u32 height = 0;
  u32 link = kNone;  // The vertex's link, if that is known.
};

class Frontier {
 public:
  DEVICE explicit Frontier(Worklist<kFrontier> list) : args_(list.args), queue_(list) {}

  DEVICE u32 count() const { return queue_.list.count; }

  // The i-th piece of this round.
  DEVICE Piece piece(u32 i) const {
    const u32 entry = queue_.list.item(i);
    const Vertex u = Vertices{args_}.vertex(entry & ((1u << id_bits()) - 1));
    if (u.height == kUnreachable) return {};
    const u32 length = piece_length(u.row.length());
    const u32 begin = u.row.begin + (entry >> id_bits()) * length;
    return {{begin, lesser(begin + length, u.row.end)}, u.height, u.link};
  }

  // Adds a vertex that has just been reached. If its only arc is the one that it was reached by,
  // there is nothing to scan.
  DEVICE void add(u32 id, Row row, u32 height) {
    if (row.length() <= 1) return;
    if (row.length() > lesser(args_.chunk, kLongestHop)) return add_long(id, row.length());
    queue_.add(id, u64(row.begin) << kBeginShift | u64(row.length()) << kLengthShift | height);
  }

  // As WarpQueue::hop. The piece comes from the lane that found it, which saves a load.
  DEVICE bool hop(bool allowed, Tile& tile, Piece& piece) {
    u64 task;
    if (!queue_.hop(allowed, tile, task)) return false;
    const u32 begin = task >> kBeginShift, length = (task >> kLengthShift) % 256;
    piece = {{begin, length > kLongestHop ? begin : begin + length}, u32(task) & kUnreachable};
    return true;
  }

  // Adds a vertex of any degree. Each lane keeps its longest row for `finish`, when the whole warp
  // can help to list the pieces.
  DEVICE void add_long(u32 id, u32 degree) {
    LongRow row{id, (degree + piece_length(degree) - 1) >> lowest_bit(piece_length(degree))};
    if (row.pieces > longest_.pieces) {
      const LongRow shorter = longest_;
      longest_ = row;
      row = shorter;
    }
    const u32 first = reserve(row.pieces);
    for (u32 piece = 0; piece < row.pieces; ++piece) put(row.id, piece, first + piece);
  }

  // Adds vertex first + i * thread_count() for each bit i of `bits`, with one atomic for the whole
  // warp, which calls this together. Each must have a row of one piece.
  DEVICE void add_short(u32 first, u32 bits) const {
    if (warp_ballot(bits != 0) == 0) return;
    const Folded<Sum> counts = Tile{kWarp}.fold(Sum{bit_count(bits)});
    u32 place = queue_.list.reserve_for_warp(counts.total.value) + counts.before.value;
    for (; bits; bits &= bits - 1) put(first + lowest_bit(bits) * thread_count(), 0, place++);
  }

  DEVICE void flush() { queue_.flush(); }

  // Lists the rows that add_long has kept. The whole warp calls this together.
  DEVICE void finish() {
    write_pieces(args_, longest_.id, reserve(longest_.pieces), longest_.pieces,
                 [&](u32 id, u32 piece, u32 place) { put(id, piece, place); });
    longest_ = {};
  }

 private:
  // A hop's task has 27 bits for the height, 8 for the row's length and 29 for its beginning. A
  // length of 255 means that there is no task.
  static constexpr u32 kLengthShift = 27, kBeginShift = 35, kLongestHop = 254;

  struct LongRow {
    u32 id = kNone, pieces = 0;
  };

  DEVICE u32 id_bits() const { return bit_width(afresh(args_.vertices)); }

  // This is args.chunk, unless an entry's high bits could not number that many pieces.
  DEVICE u32 piece_length(u32 degree) const {
    return greater(args_.chunk, round_up((degree >> (32 - id_bits())) + 1));
  }

  DEVICE u32 reserve(u32 pieces) const {
    return pieces ? queue_.list.rounds.reserve(pieces, kFrontier) : 0;
  }

  DEVICE void put(u32 id, u32 piece, u32 place) const {
    queue_.list.put(place, piece << id_bits() | id);
  }

  const Arguments& args_;
  WarpQueue<kFrontier, u64> queue_;
  LongRow longest_;
};
