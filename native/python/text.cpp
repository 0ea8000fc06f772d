// The bindings of the line scanner and of the two-colouring.
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/arrays.hpp"
#include "text/colouring.hpp"
#include "text/scanner.hpp"

namespace wbpr {
namespace {

// From a wbpr_bench.formats.core.columns.Dialect.
Dialect read_dialect(nb::handle from, std::int64_t max_words) {
  const auto text = [&](const char* name) { return nb::cast<std::string>(from.attr(name)); };
  const auto number = [&](const char* name) { return nb::cast<int>(from.attr(name)); };
  const auto flag = [&](const char* name) { return nb::cast<bool>(from.attr(name)); };
  const auto list = [&](const char* name) {
    return nb::cast<std::vector<std::string>>(from.attr(name));
  };
  return {.separator = text("separator")[0],
          .comments = text("comments"),
          .spaced_comments = flag("spaced_comments"),
          .tag = text("tag")[0],
          .tail = number("tail"),
          .head = number("head"),
          .capacity = number("capacity"),
          .min_fields = number("min_fields"),
          .max_fields = number("max_fields"),
          .closing = text("closing")[0],
          .unit = text("unit"),
          .direction = number("direction"),
          .one_way = list("one_way"),
          .two_way = list("two_way"),
          .list_start = number("list_start"),
          .head_stride = number("head_stride"),
          .paired = flag("paired"),
          .tail_limit = number("tail_limit"),
          .head_limit = number("head_limit"),
          .words = flag("words"),
          .decimal_mark = text("decimal_mark")[0],
          .max_arcs = number("max_arcs"),
          .max_words = max_words};
}

std::string_view view(const nb::bytes& text) { return {text.c_str(), text.size()}; }

nb::bytes to_bytes(const std::string& text) { return nb::bytes(text.data(), text.size()); }

std::string_view utf8(nb::handle text) {
  Py_ssize_t size;
  const char* data = PyUnicode_AsUTF8AndSize(text.ptr(), &size);
  if (!data) throw nb::python_error();
  return {data, size_t(size)};
}

// Each arc is a tuple of a line number, a tail, a head and a capacity.
void add_all(Scanner& scanner, nb::iterable arcs) {
  for (nb::handle item : arcs) {
    const auto arc = nb::cast<nb::tuple>(item);
    if (arc.size() != 4) throw nb::value_error("an arc has four fields");
    scanner.line = nb::cast<std::int64_t>(arc[0]);
    scanner.add(utf8(arc[1]), utf8(arc[2]), utf8(arc[3]));
  }
}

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
  result["two_way"] = to_numpy(std::move(scanner.two_way));
  result["digits"] = to_numpy(std::move(column.digits));
  result["exponents"] = to_numpy(std::move(column.exponents));
  result["decimals"] = column.decimals;
  result["floats"] = column.floats;
  result["doubtful"] = nb::make_tuple(column.doubtful_line, to_bytes(column.doubtful));
  result["words"] = words;
  result["directives"] = directives;
  return result;
}

// For each edge, whether its tail is on the other side than the first tail of its component, and
// the number of components. None if there is an odd cycle.
nb::object colour(size_t vertices, Vector<const std::int32_t> tails,
                  Vector<const std::int32_t> heads) {
  if (tails.size() != heads.size()) throw nb::value_error("the ends must have the same length");
  Colouring colouring(vertices);
  for (size_t i = 0; i < tails.size(); ++i) {
    const std::uint32_t u = tails(i), v = heads(i);
    if (std::max(u, v) >= vertices) throw nb::value_error("a vertex is out of range");
    if (!colouring.separate(u, v)) return nb::none();
  }
  std::vector<std::uint8_t> swapped(tails.size());
  std::vector<std::int8_t> left(vertices, -1);
  size_t components = 0;
  for (size_t i = 0; i < tails.size(); ++i) {
    std::uint32_t root = tails(i);
    const bool side = colouring.find_root(root);
    if (left[root] < 0) {
      left[root] = side;
      ++components;
    }
    swapped[i] = side != left[root];
  }
  return nb::make_tuple(to_numpy(std::move(swapped)), components);
}

}  // namespace

void bind_text(nb::module_& module) {
  const nb::exception<ScanError> type(module, "ScanError", PyExc_ValueError);
  // The message is bytes, since it quotes a file that may be in any code page.
  nb::register_exception_translator(
      [](const std::exception_ptr& thrown, void* python_type) {
        try {
          std::rethrow_exception(thrown);
        } catch (const ScanError& error) {
          PyErr_SetObject(static_cast<PyObject*>(python_type), to_bytes(error.what()).ptr());
        }
      },
      type.ptr());
  nb::class_<Scanner>(module, "Scanner")
      .def(
          "__init__",
          [](Scanner* self, nb::handle dialect, std::int64_t lines_before, std::int64_t max_words) {
            new (self) Scanner(read_dialect(dialect, max_words), lines_before);
          })
      .def_ro("line", &Scanner::line)
      .def("feed",
           [](Scanner& scanner, nb::bytes lines) {
             const std::string_view text = view(lines);
             const nb::gil_scoped_release no_gil;
             scanner.feed(text);
           })
      .def("add_all", add_all)
      .def("finish", finish);
  module.def("colour", colour);
}

}  // namespace wbpr
