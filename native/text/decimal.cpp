#include "text/decimal.hpp"

#include <algorithm>

namespace wbpr {
namespace {

constexpr int kMaxDecimals = 400;
constexpr const char* kNotANumber = "is not a number";

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool all_digits(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

// Whether `text` is like 1,234 or 12,345,678.
bool is_grouped(std::string_view text, char mark) {
  const size_t first = text.find(mark);
  if (first < 1 || first > 3 || text[0] == '0' || (text.size() - first) % 4 != 0) return false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (i >= first && (i - first) % 4 == 0 ? text[i] != mark : !is_digit(text[i])) return false;
  }
  return true;
}

bool take_sign(std::string& text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.erase(0, 1);
  return negative;
}

}  // namespace

const char* DecimalColumn::add(std::string_view text, std::int64_t line) {
  if (text.empty() || text.size() > 18) return add_general(text, line);
  std::int64_t value = 0;
  for (char c : text) {
    if (!is_digit(c)) return add_general(text, line);
    value = value * 10 + (c - '0');
  }
  append(value, 0);
  return nullptr;
}

const char* DecimalColumn::add_general(std::string_view text, std::int64_t line) {
  if (text.empty()) return "is empty";
  std::string digits(text);
  for (char& c : digits) c += c >= 'A' && c <= 'Z' ? 'a' - 'A' : 0;
  if (digits.starts_with("\u2212")) digits.replace(0, 3, "-");
  const bool negative = take_sign(digits);
  if (digits == "inf" || digits == "infinity" || digits == "\u221e") {
    if (negative) return "is negative";
    clipped = true;
    append(INT64_MAX, 0);
    return nullptr;
  }

  std::int64_t exponent = 0;
  if (const size_t e = digits.find('e'); e != digits.npos) {
    std::string power = digits.substr(e + 1);
    const bool small = take_sign(power);
    if (power.empty() || !all_digits(power)) return kNotANumber;
    for (char c : power) exponent = std::min<std::int64_t>(exponent * 10 + (c - '0'), INT32_MAX);
    if (small) exponent = -exponent;
    digits.resize(e);
  }
  if (const char* fault = check_marks(digits, text, line)) return fault;
  if (const size_t point = mark_ ? digits.find(mark_) : digits.npos; point != digits.npos) {
    digits.erase(point, 1);
    exponent -= digits.size() - point;
  }
  if (digits.empty() || !all_digits(digits)) return kNotANumber;

  for (; !digits.empty() && digits.back() == '0'; digits.pop_back()) ++exponent;
  if (digits.empty()) exponent = 0;
  if (negative && !digits.empty()) return "is negative";
  if (exponent < -kMaxDecimals) return "has more than 400 decimal places";
  std::int64_t mantissa = 0;
  for (char c : digits) {
    // Scaling never divides, so a mantissa that is too large stays so.
    if (__builtin_mul_overflow(mantissa, 10, &mantissa) ||
        __builtin_add_overflow(mantissa, c - '0', &mantissa)) {
      clipped = true;
      mantissa = INT64_MAX;
      break;
    }
  }
  append(mantissa, std::min<std::int64_t>(exponent, kMaxDecimals));
  return nullptr;
}

// Removes thousands separators if the decimal mark was given, and learns the mark if it was not.
const char* DecimalColumn::check_marks(std::string& digits, std::string_view text,
                                       std::int64_t line) {
  if (given_) {
    const char group = mark_ == '.' ? ',' : '.';
    const std::string_view whole = std::string_view(digits).substr(0, digits.find(mark_));
    if (digits.find(group) == digits.npos) return nullptr;
    if (!is_grouped(whole, group) || digits.find(group, whole.size()) != digits.npos) {
      return "does not fit the decimal mark given by --decimal";
    }
    std::erase(digits, group);
    return nullptr;
  }
  const size_t first = digits.find_first_of(".,");
  if (first == digits.npos) return nullptr;
  if (first != digits.find_last_of(".,") || (mark_ && mark_ != digits[first])) {
    return "mixes decimal marks or groups thousands; pass --decimal point or --decimal comma";
  }
  mark_ = digits[first];
  if (!is_grouped(digits, mark_)) {
    mark_proved_ = true;
    doubtful.clear();
  } else if (!mark_proved_ && doubtful.empty()) {
    doubtful = text;
    doubtful_line = line;
  }
  return nullptr;
}

void DecimalColumn::append(std::int64_t mantissa, int exponent) {
  if (exponent != 0 || !exponents_.empty()) {
    exponents_.resize(values.size());
    exponents_.push_back(exponent);
    decimals = std::max(decimals, -exponent);
  }
  values.push_back(mantissa);
}

void DecimalColumn::finish() {
  for (size_t i = 0; i < exponents_.size(); ++i) {
    std::int64_t& value = values[i];
    for (int shift = exponents_[i] + decimals; shift > 0 && value != 0; --shift) {
      if (__builtin_mul_overflow(value, 10, &value)) {
        clipped = true;
        value = INT64_MAX;
        break;
      }
    }
  }
  exponents_ = {};
}

}  // namespace wbpr
