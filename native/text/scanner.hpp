// The per-line loop of every reader. Python works out a file's dialect and reads its headers; this
// splits the data lines, numbers the vertices and keeps capacities exact.
#pragma once

#include <cstdint>
#include <deque>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "text/decimal.hpp"

namespace wbpr {

struct Dialect {
  char separator = ' ';  // A space stands for any run of spaces and tabs.
  std::string comments;  // Characters that start a comment line.
  // If set, they do so only before a blank, since a name may start with one.
  bool spaced_comments = false;
  char tag = 0;  // If set, data lines start with this letter, and others are directives.
  int tail = 0, head = 1, capacity = -1;
  int min_fields = 2, max_fields = 2;
  char closing = 0;  // If set, it may end a line.
  std::string unit;  // If set, it follows every capacity.
  // If not negative, this field is one of the words, in any case, that give an arc's direction.
  int direction = -1;
  std::vector<std::string> one_way, two_way;
  // If not negative, line i lists the heads of vertex i after this many other fields. A capacity,
  // if there is one, follows each head, and `head_stride` is then 2.
  int list_start = -1, head_stride = 1;
  // If set, each line gives two arcs. `a U V C R` is U -> V and V -> U. `n V A B` is source -> V
  // and V -> sink, where "source" and "sink" are the first two words.
  bool paired = false;
  // If positive, ids must be whole numbers from 1 to these.
  std::int64_t tail_limit = 0, head_limit = 0;
  bool words = false;     // Whether an id may be other than digits.
  char decimal_mark = 0;  // 0: a point or a comma, whichever the file uses.
  std::int64_t max_arcs = 0, max_words = 0;
};

// What is wrong with the line that Scanner::line names. It quotes the bytes of the file.
struct ScanError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Scanner {
 public:
  struct Directive {
    std::int64_t line;
    std::string text;
  };

  // A vertex that is written as a plain number below 2^31 is stored as that number. Any other is
  // stored as -1 - i, where words[i] is its name.
  std::vector<std::int32_t> tails, heads;
  std::vector<std::uint8_t> two_way;  // For each arc, if the dialect has a direction.
  std::deque<std::string> words;
  std::vector<Directive> directives;
  DecimalColumn capacities;
  std::int64_t line;

  Scanner(Dialect dialect, std::int64_t lines_before);

  // Takes whole lines, each ended by a line feed.
  void feed(std::string_view text);
  // Takes an arc whose fields have been found by other means.
  void add(std::string_view tail, std::string_view head, std::string_view capacity);

 private:
  void scan_plain_lines(std::string_view& text);
  void scan_line(std::string_view text);
  void scan_list();
  bool scan_pair();
  void add_arc(std::int32_t tail, std::int32_t head, std::string_view capacity);
  bool is_two_way(std::string_view field) const;
  void split_on_blanks(std::string_view text);
  void split_on_separator(std::string_view text);
  std::int32_t vertex(std::string_view field, std::int64_t limit);
  std::int32_t intern(std::string_view word);

  const Dialect dialect_;
  std::int64_t lists_ = 0;
  std::vector<std::string_view> fields_;
  std::deque<std::string> unquoted_;
  std::unordered_map<std::string_view, std::int32_t> codes_;
};

}  // namespace wbpr
