#include <nanobind/stl/string.h>

#include "python/arrays.hpp"
#include "text/scanner.hpp"

namespace wbpr {
namespace {

// From a wbpr_bench.formats.columns.Dialect.
Dialect read_dialect(nb::handle from, std::int64_t max_words) {
  const auto text = [&](const char* name) { return nb::cast<std::string>(from.attr(name)); };
  const auto number = [&](const char* name) { return nb::cast<int>(from.attr(name)); };
  return {
      text("separator")[0],    text("comments"),     nb::cast<bool>(from.attr("spaced_comments")),
      text("tag")[0],          number("tail"),       number("head"),
      number("capacity"),      number("min_fields"), number("max_fields"),
      number("tail_limit"),    number("head_limit"), nb::cast<bool>(from.attr("words")),
      text("decimal_mark")[0], number("max_arcs"),   max_words};
}

nb::bytes to_bytes(const std::string& text) { return nb::bytes(text.data(), text.size()); }

nb::dict finish(Scanner& scanner) {
  DecimalColumn& column = scanner.capacities;
  column.finish();
  nb::list words, directives;
  for (const std::string& word : scanner.words) words.append(to_bytes(word));
  for (const auto& [line, text] : scanner.directives)
    directives.append(nb::make_tuple(line, to_bytes(text)));
  nb::dict result;
  result["tails"] = to_numpy(std::move(scanner.tails));
  result["heads"] = to_numpy(std::move(scanner.heads));
  result["capacities"] = to_numpy(std::move(column.values));
  result["decimals"] = column.decimals;
  result["clipped"] = column.clipped;
  result["doubtful"] = nb::make_tuple(column.doubtful_line, to_bytes(column.doubtful));
  result["words"] = words;
  result["directives"] = directives;
  return result;
}

}  // namespace

void bind_text(nb::module_& module) {
  nb::exception<ScanError>(module, "ScanError", PyExc_ValueError);
  nb::class_<Scanner>(module, "Scanner")
      .def(
          "__init__",
          [](Scanner* self, nb::handle dialect, std::int64_t lines_before, std::int64_t max_words) {
            new (self) Scanner(read_dialect(dialect, max_words), lines_before);
          })
      .def_ro("line", &Scanner::line)
      .def("feed",
           [](Scanner& scanner, nb::bytes lines) {
             const std::string_view text(lines.c_str(), lines.size());
             const nb::gil_scoped_release no_gil;
             scanner.feed(text);
           })
      .def("finish", finish);
}

}  // namespace wbpr
