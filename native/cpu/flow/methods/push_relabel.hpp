// FIFO push-relabel on any number of threads, in rounds, with frequent global relabels. After
// Baumstark, Blelloch and Shun, "Efficient Implementation of a Synchronous Parallel Push-Relabel
// Algorithm", 2015.
//
// Blocks of vertices are dealt to the parts of a round in turn. A part alone writes its vertices'
// labels and excesses, and the residual capacities that they push on. A push to another part's
// vertex is a message, which that part applies at the start of the next round. So nothing needs an
// atomic update. Each part stops at the same quota of work, which balances them.
//
// A part may read a label that another is raising, so labels may be invalid. That can cost time but
// never the answer: the method ends only when a global relabel finds no excess that can move. With
// one part the labels stay valid, and the time is polynomial.
//
// The comments describe the forward direction. Backward, deficits move against the arcs.
#pragma once

#include <bit>
#include <vector>

#include "cpu/flow/methods/distances.hpp"
#include "cpu/method.hpp"
#include "cpu/tuning.hpp"
#include "support/rows.hpp"

namespace wbpr {

template <class Residual, Direction kDirection>
class PushRelabel final : public Method {
 public:
  PushRelabel(ResidualGraph<Residual>& graph, const Tuning& tuning)
      : graph_(graph),
        relabel_interval_(kRelabelInterval * tuning.relabel_scale),
        distances_(graph),
        current_(graph.vertices) {
    graph.pushed = nullptr;  // It keeps no journal.
  }

  bool step(Team& team) override {
    const u64 until = work + team.grain();
    while (work < until) {
      if (budget_ > 0 && active_ > 0) {
        push_round(team);
        continue;
      }
      budget_ = 0;
      settle(team);
      work += distances_.step(team);
      if (distances_.is_searching()) continue;
      review();
      if (distances_.sources.empty()) return true;
      budget_ = distances_.span(team) * relabel_interval_ + 1;
      active_ = distances_.sources.size();
      deal(farthest_first(), parts_wanted(team));
    }
    return false;
  }

  Outlook outlook() const override { return outlook_; }

  // Applies the messages that are on their way, so that the graph holds a valid pseudoflow.
  void settle(Team& team) override {
    if (in_flight_ > 0) run_round(0, team);
  }

 private:
  using Arc = typename ResidualGraph<Residual>::Arc;
  static constexpr i64 kSign = sign_of(kDirection);
  static constexpr bool kForward = kDirection == Direction::kForward;
  // The label of a vertex that seems to have no path. The next global relabel decides.
  static constexpr u32 kStuck = UINT32_MAX / 2;
  // The pushes between two global relabels may take this many times as long as one of those. Fewer
  // relabels leave excess to wander for longer on stale labels.
  static constexpr double kRelabelInterval = 0.75;
  // More blocks spread a cluster of active vertices better, but make more pushes into messages.
  static constexpr u32 kBlocksPerPart = 16;
  // A round is as long as discharging the active vertices this many times. Longer ones need fewer
  // barriers, but more parts run out of work.
  static constexpr u64 kPassesPerRound = 2;
  // Its outlook is good if, at the rate so far, it would deliver all the excess that can still move
  // within this many searches of the graph. Long layered graphs would need many more.
  static constexpr double kGoodSearches = 200;
  static constexpr u32 kPushWork = 4;
  // A vertex with more arcs than this goes on from where its last scan ended.
  static constexpr u32 kShortRow = 16;

  struct Message {
    u32 arc;   // The sender's arc.
    u32 link;  // Twice its reverse, plus 1 if the sender could push more on it.
    u32 head;
    Residual amount;
  };

  struct alignas(kApart) Part {
    std::vector<u32> queue;  // Its active vertices, from `next` on.
    size_t next = 0;
    // The messages for each part, of the even rounds and of the odd ones.
    std::vector<std::vector<Message>> outbox[2];
    size_t discharged = 0, sent = 0;  // In the last round.
  };

  // Called after each global relabel.
  void review() {
    if (relabels_++ == 0) first_total_ = distances_.total;
    double movable = 0;
    for (u32 u : distances_.sources) movable += kSign * graph_.excess[u];
    const double delivered = first_total_ - distances_.total;
    const bool is_good = delivered * kGoodSearches * graph_.search_work() > movable * work;
    outlook_ = is_good ? Outlook::kGood : Outlook::kUnknown;
  }

  int parts_wanted(const Team& team) const {
    // Invalid labels might in theory keep the method from ending, and one part rules that out.
    if (relabels_ > graph_.vertices) return 1;
    return std::min(team.parts_for_round(active_ * work_per_vertex_), UINT8_MAX);
  }

  // In this order, excess that is on its way gathers what lies ahead of it.
  Buffer<u32> farthest_first() const {
    const u32 highest = distances_.highest();
    const auto each = [&](auto put) {
      for (u32 u : distances_.sources) put(highest - distances_.label[u], u);
    };
    return group_by_row(highest + 1, each).values;
  }

  void deal(std::span<const u32> active, int parts) {
    parts_.resize(parts);
    for (Part& part : parts_) {
      part.queue.clear();
      part.next = 0;
      for (auto& boxes : part.outbox) {
        boxes.resize(parts);
        for (auto& box : boxes) box.clear();
      }
    }
    if (parts == 1) return parts_[0].queue.assign(active.begin(), active.end());
    block_bits_ = std::bit_width(u32(graph_.vertices / (parts * kBlocksPerPart)) | 1) - 1;
    owner_.resize((graph_.vertices >> block_bits_) + 1);
    for (size_t block = 0; block < owner_.size(); ++block) owner_[block] = block % parts;
    for (u32 u : active) parts_[owner_[u >> block_bits_]].queue.push_back(u);
  }

  void push_round(Team& team) {
    const int parts = parts_.size(), wanted = parts_wanted(team);
    if (2 * wanted <= parts || wanted >= 2 * parts || parts > team.available()) {
      settle(team);
      std::vector<u32> active;
      for (const Part& part : parts_)
        active.insert(active.end(), part.queue.begin() + part.next, part.queue.end());
      deal(active, wanted);
    }
    const u64 share = kPassesPerRound * active_ * work_per_vertex_ / parts_.size() + 1;
    // A part that is alone has no barrier to wait at, and no need to stop early.
    const u64 quota = parts_.size() == 1 ? team.grain() : std::min<u64>(share, 4 * team.grain());
    run_round(std::min<u64>(quota, budget_), team);
  }

  void run_round(u64 quota, Team& team) {
    const int parts = parts_.size();
    const u64 spent = team.measure(parts, [&](int part) {
      if (parts == 1) return discharge_queue<false>(part, quota);
      receive(part);
      return discharge_queue<true>(part, quota);
    });
    parity_ = !parity_;
    size_t discharged = active_ = in_flight_ = 0;
    for (const Part& part : parts_) {
      discharged += part.discharged;
      in_flight_ += part.sent;
      active_ += part.queue.size() - part.next + part.sent;
    }
    if (discharged > 0) work_per_vertex_ = spent / discharged;
    work += spent * 3 / 2;  // A push misses the cache more often than a search does.
    budget_ -= (spent + parts - 1) / parts;
  }

  // The far half of a push.
  [[gnu::always_inline]] static void deliver(const Message& message, Arc* arcs, i64* excess,
                                             std::vector<u32>& queue) {
    Arc& back = arcs[message.link >> 1];
    if constexpr (kForward) {
      back.residual += message.amount;
      back.link = (back.link & ~1u) | (message.link & 1);
    } else {
      arcs[message.arc].residual += message.amount;
      back.link |= 1;
    }
    const i64 before = kSign * excess[message.head], after = before + message.amount;
    excess[message.head] = kSign * after;
    if (before <= 0 && after > 0) queue.push_back(message.head);
  }

  void receive(int self) {
    constexpr size_t kAhead = 16;
    Part& part = parts_[self];
    Arc* const arcs = graph_.arcs.data();
    i64* const excess = graph_.excess.data();
    for (const Part& sender : parts_) {
      const std::vector<Message>& inbox = sender.outbox[!parity_][self];
      for (size_t i = 0, size = inbox.size(); i < size; ++i) {
        if (i + kAhead < size) {
          const Message& soon = inbox[i + kAhead];
          __builtin_prefetch(&arcs[soon.link >> 1]);
          __builtin_prefetch(&excess[soon.head]);
          if (!kForward) __builtin_prefetch(&arcs[soon.arc]);
        }
        deliver(inbox[i], arcs, excess, part.queue);
      }
    }
    // Two messages may have crossed on one pair of arcs. The one that arrived may then have said
    // that the sender's arc is saturated, though the other is about to open it again.
    if constexpr (kForward) {
      for (const auto& box : part.outbox[!parity_]) {
        for (const Message& sent : box) arcs[sent.arc].link |= 1;
      }
    }
    for (auto& box : part.outbox[parity_]) box.clear();
  }

  // Fetches what a push would need on u's first few arcs. The fixed count saves a branch.
  [[gnu::always_inline]] void prefetch_neighbours(u32 u) const {
    const u32 first = graph_.offsets[u], degree = graph_.degree(u);
    for (u32 i = 0; degree > 0 && i < 4; ++i) {
      const Arc& arc = graph_.arcs[first + std::min(i, degree - 1)];
      __builtin_prefetch(&distances_.label[arc.head]);
      __builtin_prefetch(&graph_.excess[arc.head]);
      __builtin_prefetch(&graph_.arcs[arc.reverse()]);
    }
  }

  // Discharges a part's vertices in order until it has done `quota` work, and returns its work.
  template <bool kShared>
  [[gnu::flatten]] u64 discharge_queue(int self, u64 quota) {
    constexpr size_t kAhead = 12;
    Part& part = parts_[self];
    std::vector<u32>& queue = part.queue;
    Arc* const arcs = graph_.arcs.data();
    i64* const excess = graph_.excess.data();
    u32* const label = distances_.label.data();
    const u32 *const offsets = graph_.offsets.data(), vertices = graph_.vertices;
    const u8* const owner = owner_.data();
    const int block_bits = block_bits_;
    u64 spent = 0;
    size_t sent = 0;

    // Returns the amount.
    const auto push = [&](Arc* arc, u64 most) {
      Residual& residual = (kForward ? *arc : arcs[arc->reverse()]).residual;
      const Residual amount = std::min<u64>(residual, most);
      const bool is_open = (residual -= amount) != 0;
      const u32 link = (arc->link & ~1u) | is_open;
      arc->link = kForward ? link | 1 : link;
      const Message message{u32(arc - arcs), link, arc->head, amount};
      spent += kPushWork;
      if (const int to = kShared ? owner[arc->head >> block_bits] : self; to != self) {
        part.outbox[parity_][to].push_back(message);
        ++sent;
      } else {
        deliver(message, arcs, excess, queue);
      }
      return amount;
    };
    const auto label_across = [&](const Arc& arc) {
      return load_relaxed(label[arc.head]) | (u32{arc.has_residual(kDirection)} - 1);
    };

    // Scans u's row and relabels u, at most twice. If it still has excess, it is queued again.
    const auto discharge = [&](u32 u) {
      Arc *const begin = arcs + offsets[u], *const end = arcs + offsets[u + 1];
      const bool is_long = end - begin > kShortRow;
      Arc* arc = is_long ? begin + current_[u] : begin;
      i64 left = kSign * excess[u];
      const u32 before = load_relaxed(label[u]);
      u32 height = before;
      for (int scans = 0; height < vertices; ++scans) {
        if (scans == 2) {
          queue.push_back(u);
          break;
        }
        Arc* const first = arc;
        u32 lowest = kStuck;
        for (; arc < end; ++arc) {
          const u32 across = label_across(*arc);
          if (across >= height) {
            lowest = std::min(lowest, across);
          } else if ((left -= push(arc, left)) == 0) {
            break;
          }
        }
        spent += arc - first;
        if (left == 0) break;
        for (arc = begin; arc < first; ++arc) lowest = std::min(lowest, label_across(*arc));
        spent += first - begin;
        height = lowest + 1;
        arc = begin;
      }
      if (is_long) current_[u] = arc - begin;
      if (height != before) store_relaxed(label[u], height);
      excess[u] = kSign * left;
    };

    size_t next = part.next;
    for (; next < queue.size() && spent < quota; ++next) {
      if (next + 2 * kAhead < queue.size()) __builtin_prefetch(&offsets[queue[next + 2 * kAhead]]);
      if (next + kAhead < queue.size()) {
        graph_.prefetch_arcs(offsets[queue[next + kAhead]]);
        __builtin_prefetch(&excess[queue[next + kAhead]]);
      }
      if (next + kAhead / 2 < queue.size()) prefetch_neighbours(queue[next + kAhead / 2]);
      spent += kVertexWork;
      discharge(queue[next]);
    }
    part.discharged = next - part.next;
    part.sent = sent;
    if (2 * next >= queue.size())
      queue.erase(queue.begin(), queue.begin() + std::exchange(next, 0));
    part.next = next;
    return spent;
  }

  ResidualGraph<Residual>& graph_;
  const double relabel_interval_;
  Distances<Residual, kDirection> distances_;
  Buffer<u32> current_;  // The position in each long row at which its last scan ended.
  std::vector<Part> parts_;
  std::vector<u8> owner_;  // The part of each block.
  int block_bits_ = 0;
  bool parity_ = false;
  size_t active_ = 0;     // The vertices that are queued, or that a message is on its way to.
  size_t in_flight_ = 0;  // Messages.
  i64 budget_ = 0;        // The work that each part has left before the next global relabel.
  u64 work_per_vertex_ = 4 * kVertexWork, relabels_ = 0;
  i64 first_total_ = 0;  // Of the excess.
  Outlook outlook_ = Outlook::kUnknown;
};

}  // namespace wbpr
