#include <regex>

#include "lysis/core/collective.hpp"
#include "lysis/core/format.hpp"
#include "lysis/io/stored.hpp"

namespace lysis {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
constexpr std::size_t preamble = 10;

struct ArrayHeader {
  int mesh = 0;
  std::size_t data_offset = 0;
};

ArrayHeader read_header(const Path& path, int fields) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(path.string() + ": " + cause);
  };
  const File file(path, File::Mode::read);
  const std::string start = file.read(0, preamble);
  if (start.compare(0, magic.size(), magic) != 0) throw refuse("this is not a .npy file");
  if (start[6] != 1) throw refuse(format(".npy format version %d is not supported", start[6]));
  const std::size_t length =
      static_cast<unsigned char>(start[8]) + 256U * static_cast<unsigned char>(start[9]);
  const std::string header = file.read(preamble, length).substr(0, 512);

  std::smatch shape;
  if (header.find("'<f8'") == std::string::npos || header.find("False") == std::string::npos ||
      !std::regex_search(header, shape, std::regex(R"(\((\d{1,5}), *(\d{1,5}), *(\d{1,4}),?\))")) ||
      shape[1] != shape[2] || std::stoi(shape[1]) < 2) {
    throw refuse("expected a float64 array in C order, of shape (M, M, fields)");
  }
  if (std::stoi(shape[3]) != fields) {
    throw refuse(format("it has %d fields, and this problem has %d", std::stoi(shape[3]), fields));
  }
  const std::size_t mesh = std::stoi(shape[1]);
  const std::size_t expected = preamble + length + mesh * mesh * fields * sizeof(double);
  if (file.size() < expected) {
    throw refuse(format("the file is truncated: %zu bytes of %zu", file.size(), expected));
  }
  return {static_cast<int>(mesh), preamble + length};
}

}  // namespace

void write_solution(const Path& path, const Grid& grid, const Vector& x) {
  std::string header = format("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d, %d), }",
                              grid.mesh(), grid.mesh(), grid.fields());
  constexpr std::size_t aligned_length = 128 - preamble;
  header.resize(aligned_length - 1, ' ');
  const std::string version_and_length{1, 0, aligned_length, 0};
  write_grid_file(path, std::string(magic) + version_and_length + header + "\n", grid, {&x});
}

RCP<Vector> read_solution(const Path& path, const Grid& grid) {
  ArrayHeader header;
  run_together(*grid.comm(), [&] { header = read_header(path, grid.fields()); });
  const Grid stored(grid.comm(), header.mesh, grid.fields(), grid.partition());
  const auto values = read_grid_array(path, header.data_offset, stored);
  if (!std::isfinite(values->norm1())) {
    throw InputError(path.string() + ": it holds a NaN or an infinity");
  }
  return interpolate(stored, *values, grid);
}

}  // namespace lysis
