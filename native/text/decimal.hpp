// A column of decimal numbers, scaled to integers with no float in between.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace wbpr {

class DecimalColumn {
 public:
  // After finish(), units of 10^-decimals. INT64_MAX is also what anything larger becomes.
  std::vector<std::int64_t> values;
  int decimals = 0;
  bool clipped = false;
  // The file's first number like 1,234, as long as no other shows the mark to be a decimal one.
  std::string doubtful;
  std::int64_t doubtful_line = 0;

  // With a decimal mark given, the other mark may group thousands. With 0, either is decimal.
  explicit DecimalColumn(char mark) : given_(mark != 0), mark_(mark) {}

  // Returns null, or what is wrong with the number.
  const char* add(std::string_view text, std::int64_t line);
  void finish();

 private:
  const char* add_general(std::string_view text, std::int64_t line);
  const char* check_marks(std::string& digits, std::string_view text, std::int64_t line);
  void append(std::int64_t mantissa, int exponent);

  const bool given_;
  char mark_;
  bool mark_proved_ = false;
  std::vector<std::int16_t> exponents_;  // Empty while all are 0.
};

}  // namespace wbpr
