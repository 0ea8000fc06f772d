// A column of decimal numbers, kept as digits and a power of ten, with no float in between.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace wbpr {

class DecimalColumn {
 public:
  // A number is digits * 10^exponent, cut off after 19 digits. Infinity has the exponent INT16_MAX.
  std::vector<std::uint64_t> digits;
  std::vector<std::int16_t> exponents;  // After finish(), empty if all are plain integers.
  int decimals = 0;                     // The most places that a number has.
  bool floats = false;                  // Whether any has a decimal mark or an exponent.
  // The file's first number like 1,234, whose mark may be decimal or may group thousands. It is
  // cleared once another number shows that the mark is decimal.
  std::string doubtful;
  std::int64_t doubtful_line = 0;

  // With a decimal mark given, the other mark may group thousands. With 0, either is decimal.
  explicit DecimalColumn(char mark) : given_(mark != 0), mark_(mark) {}

  // Returns null, or what is wrong with the number.
  const char* add(std::string_view text, std::int64_t line);
  void finish();

 private:
  const char* add_general(std::string_view text, std::int64_t line);
  const char* check_marks(std::string& number, std::string_view text, std::int64_t line);
  void append(std::uint64_t value, int exponent);

  const bool given_;
  char mark_;
  bool mark_proved_ = false;
};

}  // namespace wbpr
