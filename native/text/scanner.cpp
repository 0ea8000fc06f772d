#include "text/scanner.hpp"

#include <algorithm>

namespace wbpr {
namespace {

constexpr size_t kMaxDirectives = 16;
constexpr size_t kMaxName = 1024;
constexpr size_t kMaxShown = 40;

bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Also drops the no-break spaces that spreadsheets and web pages leave.
std::string_view trim(std::string_view text) {
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
    if (text.starts_with("\u00a0")) text.remove_prefix(2);
    if (text.ends_with("\u00a0")) text.remove_suffix(2);
  }
  return text;
}

// Reads up to nine digits with no leading zero.
bool take_number(const char*& at, std::uint32_t& value) {
  const char* const first = at;
  for (value = 0; *at >= '0' && *at <= '9'; ++at) value = value * 10 + (*at - '0');
  return at > first && at - first <= 9 && (*first != '0' || at - first == 1);
}

std::string quoted(std::string_view text) {
  size_t end = std::min(text.size(), kMaxShown);
  // A character of UTF-8 is not cut in two.
  while (end < text.size() && end < kMaxShown + 3 && (text[end] & 0xc0) == 0x80) ++end;
  return std::string("'").append(text.substr(0, end)).append(end < text.size() ? "...'" : "'");
}

}  // namespace

Scanner::Scanner(Dialect dialect, std::int64_t lines_before)
    : capacities(dialect.decimal_mark), line(lines_before), dialect_(std::move(dialect)) {
  if (!dialect_.paired) return;
  intern("source");
  intern("sink");
}

void Scanner::feed(std::string_view text) {
  text = text.substr(0, text.rfind('\n') + 1);
  const Dialect& d = dialect_;
  const int fields = d.capacity < 0 ? 2 : 3;
  const bool plain = !d.tag && d.tail == 0 && d.head == 1 && (d.capacity < 0 || d.capacity == 2) &&
                     d.min_fields <= fields && fields <= d.max_fields && d.tail_limit == 0 &&
                     d.direction < 0 && d.unit.empty();
  while (true) {
    if (plain) scan_plain_lines(text);
    const size_t end = text.find('\n');
    if (end == text.npos) return;
    ++line;
    scan_line(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
}

// Takes lines from the front for as long as they are just two small numbers and any capacity, as
// nearly all of a large edge list are. The closing line feed stops every loop.
void Scanner::scan_plain_lines(std::string_view& text) {
  const char *next = text.data(), *const end = next + text.size();
  const char separator = dialect_.separator, other = separator == ' ' ? '\t' : separator;
  const size_t before = tails.size();
  const bool valued = dialect_.capacity >= 0;
  while (next < end && std::int64_t(tails.size()) < dialect_.max_arcs) {
    const char* at = next;
    std::uint32_t tail, head;
    if (!take_number(at, tail) || (*at != separator && *at != other)) break;
    if (!take_number(++at, head)) break;
    if (valued) {
      if (*at != separator && *at != other) break;
      const char* const first = ++at;
      while ((*at >= '0' && *at <= '9') || *at == '.') ++at;
      if (*at != '\n' || capacities.add({first, at}, line + 1 + tails.size() - before)) break;
    } else if (*at != '\n') {
      break;
    }
    tails.push_back(tail);
    heads.push_back(head);
    next = at + 1;
  }
  line += tails.size() - before;
  text = {next, end};
}

void Scanner::scan_line(std::string_view text) {
  size_t start = 0;
  while (start < text.size() && is_blank(text[start])) ++start;
  if (start == text.size()) {
    ++lists_;  // An empty one.
    return;
  }
  for (char mark : dialect_.comments) {
    if (text[start] != mark) continue;
    const size_t after = text.find_first_not_of(dialect_.comments, start);
    if (!dialect_.spaced_comments || after == text.npos || is_blank(text[after])) return;
  }
  if (dialect_.closing && trim(text).ends_with(dialect_.closing)) {
    text = text.substr(0, text.rfind(dialect_.closing));
  }
  fields_.clear();
  dialect_.separator == ' ' ? split_on_blanks(text) : split_on_separator(text);
  while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
  if (dialect_.list_start >= 0) return scan_list();
  if (fields_.empty() || (dialect_.paired && scan_pair())) return;

  if (dialect_.tag && (fields_[0].size() != 1 || (fields_[0][0] | 0x20) != dialect_.tag)) {
    if (directives.size() == kMaxDirectives) throw ScanError("too many lines that are not arcs");
    directives.push_back({line, std::string(text)});
    return;
  }
  const int count = fields_.size();
  if (count < dialect_.min_fields || count > dialect_.max_fields) {
    const int expected = std::clamp(count, dialect_.min_fields, dialect_.max_fields);
    throw ScanError("expected " + std::to_string(expected) + " fields but found " +
                    std::to_string(count) + " in " + quoted(text));
  }
  add(fields_[dialect_.tail], fields_[dialect_.head],
      dialect_.capacity < 0 ? std::string_view() : fields_[dialect_.capacity]);
  if (dialect_.direction < 0) return;
  two_way.push_back(dialect_.direction < count && is_two_way(fields_[dialect_.direction]));
}

void Scanner::scan_list() {
  const size_t start = dialect_.list_start, stride = dialect_.head_stride;
  if (++lists_ > dialect_.tail_limit) {
    throw ScanError("there are more lines than the " + std::to_string(dialect_.tail_limit) +
                    " vertices promised");
  }
  if (fields_.size() < start || (fields_.size() - start) % stride != 0) {
    throw ScanError("a weight is missing");
  }
  for (size_t i = start; i < fields_.size(); i += stride) {
    add_arc(lists_, vertex(fields_[i], dialect_.head_limit), fields_[i + stride - 1]);
  }
}

// Returns false if the line has neither tag.
bool Scanner::scan_pair() {
  const bool inner = fields_[0] == "a" || fields_[0] == "A";
  if (!inner && fields_[0] != "n" && fields_[0] != "N") return false;
  const size_t count = inner ? 5 : 4;
  if (fields_.size() != count) {
    throw ScanError("expected " + std::to_string(count) + " fields but found " +
                    std::to_string(fields_.size()));
  }
  const std::int32_t first = inner ? vertex(fields_[1], 0) : intern("source");
  const std::int32_t second = vertex(fields_[count - 3], 0);
  add_arc(first, second, fields_[count - 2]);
  add_arc(second, inner ? first : intern("sink"), fields_[count - 1]);
  return true;
}

void Scanner::add(std::string_view tail, std::string_view head, std::string_view capacity) {
  const std::int32_t from = vertex(tail, dialect_.tail_limit);  // Words are numbered in this order.
  add_arc(from, vertex(head, dialect_.head_limit), capacity);
}

void Scanner::add_arc(std::int32_t tail, std::int32_t head, std::string_view capacity) {
  if (std::int64_t(heads.size()) == dialect_.max_arcs) {
    throw ScanError("more than " + std::to_string(dialect_.max_arcs) + " arcs");
  }
  tails.push_back(tail);
  heads.push_back(head);
  if (dialect_.capacity < 0) return;
  std::string_view number = capacity;
  if (!dialect_.unit.empty()) {
    if (!number.ends_with(dialect_.unit)) {
      throw ScanError("capacity " + quoted(capacity) + " is not in " + quoted(dialect_.unit) +
                      ", as the first is");
    }
    number = trim(number.substr(0, number.size() - dialect_.unit.size()));
  }
  if (const char* fault = capacities.add(number, line)) {
    throw ScanError("capacity " + quoted(capacity) + " " + fault);
  }
}

bool Scanner::is_two_way(std::string_view field) const {
  std::string word(field);
  for (char& c : word) c += c >= 'A' && c <= 'Z' ? 'a' - 'A' : 0;
  if (std::ranges::count(dialect_.two_way, word)) return true;
  if (word.empty() || std::ranges::count(dialect_.one_way, word)) return false;
  throw ScanError(quoted(field) + " is no direction; pass --directed or --undirected");
}

void Scanner::split_on_blanks(std::string_view text) {
  const char *at = text.data(), *const end = at + text.size();
  while (true) {
    while (at < end && is_blank(*at)) ++at;
    if (at == end) return;
    const char* const first = at;
    if (*at == '"') {
      at = std::find(first + 1, end, '"');
      if (at == end) throw ScanError("a quote is not closed on its line");
      fields_.emplace_back(first + 1, at++);
      continue;
    }
    while (at < end && !is_blank(*at)) ++at;
    fields_.emplace_back(first, at);
  }
}

void Scanner::split_on_separator(std::string_view text) {
  if (!unquoted_.empty()) unquoted_.clear();
  const char *at = text.data(), *const end = at + text.size();
  while (true) {
    while (at < end && *at == ' ') ++at;
    const char* first = at;
    const bool in_quotes = at < end && *at == '"';
    if (in_quotes) {
      std::string& field = unquoted_.emplace_back();
      for (++at;; field += *at++) {
        if (at == end) throw ScanError("a quote is not closed on its line");
        if (*at == '"' && (++at == end || *at != '"')) break;
      }
      fields_.push_back(trim(field));
      first = at;
    }
    while (at < end && *at != dialect_.separator) ++at;
    const std::string_view rest = trim({first, at});
    if (!in_quotes) {
      fields_.push_back(rest);
    } else if (!rest.empty()) {
      throw ScanError("text follows a closing quote in " + quoted(text));
    }
    if (at++ == end) return;
  }
}

std::int32_t Scanner::vertex(std::string_view field, std::int64_t limit) {
  if (field.empty()) throw ScanError("a vertex is missing");
  bool digits = true;
  std::uint64_t value = 0;
  for (char c : field) {
    digits &= c >= '0' && c <= '9';
    value = value * 10 + (c - '0');
  }
  // Where names are allowed, 007 is a name. Elsewhere it is 7.
  const bool padded = field[0] == '0' && field.size() > 1;
  if (digits && padded && !dialect_.words) {
    field.remove_prefix(std::min(field.find_first_not_of('0'), field.size() - 1));
  }
  const bool small =
      digits && field.size() <= 10 && value <= INT32_MAX && !(padded && dialect_.words);
  if (limit > 0 && !(small && value >= 1 && std::int64_t(value) <= limit)) {
    throw ScanError("vertex " + quoted(field) + " is not in the range 1 to " +
                    std::to_string(limit));
  }
  if (small) return value;
  if (!digits && !dialect_.words) {
    throw ScanError("vertex " + quoted(field) +
                    " is not a whole number; for names, pass --format csv");
  }
  return intern(field);
}

std::int32_t Scanner::intern(std::string_view word) {
  if (const auto known = codes_.find(word); known != codes_.end()) return known->second;
  if (word.size() > kMaxName) throw ScanError("a vertex name is longer than 1024 bytes");
  if (std::int64_t(words.size()) == dialect_.max_words) {
    throw ScanError("more than " + std::to_string(dialect_.max_words) + " vertices");
  }
  const std::int32_t code = -1 - std::int32_t(words.size());
  codes_.emplace(words.emplace_back(word), code);
  return code;
}

}  // namespace wbpr
