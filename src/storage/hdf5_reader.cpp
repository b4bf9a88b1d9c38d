// Reads an HDF5 file on one rank, without MPI-IO.
//
// The file may be truncated or damaged, so lengths and offsets from it are checked before they are used. An
// HDF5 call on an invalid identifier just fails, so a chain of calls needs a check only at its end.
#include <fcntl.h>

#include <algorithm>
#include <array>

#include "hdf5_shared.hpp"
#include "temporank/base/text.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::storage {

Hdf5Reader::Hdf5Reader(std::string path) : _path(std::move(path)) {
  const QuietErrors quiet;
  // Opening the file directly first gives the system's own reason if it is missing or unreadable.
  if (Descriptor(::open(_path.c_str(), O_RDONLY | O_CLOEXEC)).empty()) {
    fail_on_file(Exit::bad_input, "cannot read", _path);
  }
  _file = Hdf5Id(H5Fopen(_path.c_str(), H5F_ACC_RDONLY, serial_access()));
  if (_file.empty()) damaged("it does not open as HDF5");
}

void Hdf5Reader::damaged(std::string_view what) const {
  reject("'{}' is damaged or truncated: {}; make it again", _path, what);
}

void Hdf5Reader::require_format(const std::string& kind, std::int64_t version) const {
  const std::string found = has_attribute("format") ? text("format") : "another program's";
  if (found != kind) reject("'{}' is not a {} file, but {} file", _path, kind, printable(found));
  if (integer("format_version") > version) {
    reject("'{}' has format version {}, and this temporank reads up to {}; upgrade it", _path,
           integer("format_version"), version);
  }
}

bool Hdf5Reader::has(const std::string& name) const {
  const QuietErrors quiet;
  const htri_t found = H5Lexists(_file, name.c_str(), H5P_DEFAULT);
  // For a name inside a group, HDF5 also reports an error if the group is merely absent.
  if (found < 0 && name.find('/') == std::string::npos) damaged("its table of contents is unreadable");
  return found > 0;
}

bool Hdf5Reader::has_attribute(const std::string& name) const {
  const QuietErrors quiet;
  const htri_t found = H5Aexists(_file, name.c_str());
  if (found < 0) damaged("its attributes are unreadable");
  return found > 0;
}

void Hdf5Reader::read_attribute(const std::string& name, hid_t type, void* value) const {
  const QuietErrors quiet;
  const Hdf5Id attribute(H5Aopen(_file, name.c_str(), H5P_DEFAULT));
  const Hdf5Id space(H5Aget_space(attribute));
  if (H5Sget_simple_extent_npoints(space) != 1 || H5Aread(attribute, type, value) < 0) {
    damaged(fmt::format("attribute '{}' is unreadable", name));
  }
}

std::int64_t Hdf5Reader::integer(const std::string& name) const {
  std::int64_t value = 0;
  read_attribute(name, H5T_NATIVE_INT64, &value);
  return value;
}

double Hdf5Reader::real(const std::string& name) const {
  double value = 0;
  read_attribute(name, H5T_NATIVE_DOUBLE, &value);
  return value;
}

std::string Hdf5Reader::text(const std::string& name) const {
  const QuietErrors quiet;
  const Hdf5Id attribute(H5Aopen(_file, name.c_str(), H5P_DEFAULT));
  const Hdf5Id type(H5Aget_type(attribute));
  std::string value(H5Tget_size(type) + 1, '\0');
  read_attribute(name, hdf5_text_type(value.size()), value.data());
  return value.substr(0, value.find('\0'));
}

Hdf5Id Hdf5Reader::open(const std::string& name) const {
  const QuietErrors quiet;
  Hdf5Id array(H5Dopen2(_file, name.c_str(), H5P_DEFAULT));
  if (array.empty()) damaged(fmt::format("/{} is missing", name));
  return array;
}

std::int64_t Hdf5Reader::length(const std::string& name) const {
  const Hdf5Id space(H5Dget_space(open(name)));
  std::array<hsize_t, H5S_MAX_RANK> shape{};
  const int axes = H5Sget_simple_extent_dims(space, shape.data(), nullptr);
  if (axes < 1) damaged(fmt::format("/{} is no array", name));
  return static_cast<std::int64_t>(shape[static_cast<std::size_t>(axes - 1)]);
}

void Hdf5Reader::require_selection(const std::string& name, const Hyperslab& selection) const {
  if (selection.column < 0 || selection.columns < 0 || selection.columns > length(name) - selection.column) {
    damaged(fmt::format("/{} is too short", name));
  }
}

void Hdf5Reader::read(const std::string& name, hid_t type, const Hyperslab& selection, void* data) const {
  const QuietErrors quiet;
  const Hdf5Id array = open(name);
  if (!in_bounded_parts(array, type, selection, [&](hid_t memory, hid_t file, std::int64_t offset) {
        return H5Dread(array, type, memory, file, H5P_DEFAULT, static_cast<char*>(data) + offset);
      })) {
    damaged(fmt::format("/{} is unreadable", name));
  }
}

Texts Hdf5Reader::texts(const std::string& group, std::int64_t first, std::int64_t count) const {
  Buffer<std::uint64_t> ends = read<std::uint64_t>(group + "/end", {first, count});
  const std::uint64_t begin = first == 0 ? 0 : read<std::uint64_t>(group + "/end", {first - 1, 1})[0];
  if (ends.empty()) return {};
  if (ends[0] < begin || !std::is_sorted(ends.begin(), ends.end())) damaged("its labels are out of order");
  for (std::uint64_t& end : ends) end -= begin;
  Buffer<char> bytes = read<char>(group + "/bytes",
                                  {static_cast<std::int64_t>(begin), static_cast<std::int64_t>(ends.back())});
  return {std::move(bytes), std::move(ends)};
}

Texts Hdf5Reader::fixed_texts(const std::string& name, std::int64_t first, std::int64_t count) const {
  require_selection(name, {first, count});
  const std::size_t width = H5Tget_size(Hdf5Id(H5Dget_type(open(name))));
  std::string padded(static_cast<std::size_t>(count) * width, '\0');
  read(name, hdf5_text_type(width), {first, count}, padded.data());
  Texts texts;
  for (std::size_t begin = 0; begin < padded.size(); begin += width) {
    const std::string_view text = std::string_view(padded).substr(begin, width);
    texts.push_back(text.substr(0, text.find('\0')));
  }
  return texts;
}

}  // namespace temporank::storage
