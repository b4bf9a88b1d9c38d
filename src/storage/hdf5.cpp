// Much of the writer guards against a full disk. MPI-IO can lose such a write in silence, and HDF5 cannot
// always close a file after one. So rank 0 reserves the space of each array before anything is written to it.
// The dimension scales are added last, by rank 0 alone, after the parallel file has been closed.
//
// The reader's file may be truncated or damaged, so lengths and offsets from it are checked before they are
// used. An HDF5 call on an invalid identifier just fails, so a chain of calls needs a check only at its end.
#include "temporank/storage/hdf5.hpp"

#include <fcntl.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "temporank/base/text.hpp"
#include "temporank/parallel/exchange.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::storage {
namespace {

/// Stops HDF5 from printing its error stack while this object lives, because callers word their own messages.
class QuietErrors {
 public:
  QuietErrors() {
    H5Eget_auto2(H5E_DEFAULT, &_handler, &_data);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietErrors(const QuietErrors&) = delete;
  QuietErrors& operator=(const QuietErrors&) = delete;
  ~QuietErrors() { H5Eset_auto2(H5E_DEFAULT, _handler, _data); }

 private:
  H5E_auto2_t _handler = nullptr;
  void* _data = nullptr;
};

/// The properties for opening a file from one process. They turn off HDF5's file locking, because outputs
/// have their own lock, and many cluster file systems have no `flock`.
Hdf5Id serial_access() {
  Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7)
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

/// Cuts `selection` into parts of at most `parallel::message_bound()` bytes: several whole rows if they fit,
/// and otherwise parts of one row. For each part it calls `transfer(memory, file, offset)`, with the two
/// dataspaces and the part's offset in bytes in the caller's data. `transfer` returns HDF5's status. The
/// result is false if anything failed.
template <class Transfer>
bool in_bounded_parts(hid_t array, hid_t type, const Hyperslab& selection, Transfer transfer) {
  if (selection.rows == 0 || selection.columns == 0) return true;
  const Hdf5Id file(H5Dget_space(array));
  // The selection has two axes. For a one-dimensional array, the first of them is left out.
  const int missing_axes = 2 - H5Sget_simple_extent_ndims(file);
  const auto item_size = static_cast<std::int64_t>(H5Tget_size(type));
  if (missing_axes < 0 || missing_axes > 1 || item_size == 0) return false;
  const std::int64_t max_items =
      std::max<std::int64_t>(1, static_cast<std::int64_t>(parallel::message_bound()) / item_size);
  const std::int64_t rows = std::max<std::int64_t>(1, max_items / selection.columns);
  for (std::int64_t row = 0; row < selection.rows; row += rows) {
    for (std::int64_t column = 0; column < selection.columns; column += max_items) {
      const std::array start{static_cast<hsize_t>(selection.row + row),
                             static_cast<hsize_t>(selection.column + column)};
      const std::array count{static_cast<hsize_t>(std::min(rows, selection.rows - row)),
                             static_cast<hsize_t>(std::min(max_items, selection.columns - column))};
      const Hdf5Id memory(H5Screate_simple(2 - missing_axes, count.data() + missing_axes, nullptr));
      if (H5Sselect_hyperslab(file, H5S_SELECT_SET, start.data() + missing_axes, nullptr,
                              count.data() + missing_axes, nullptr) < 0 ||
          transfer(memory, file, (row * selection.columns + column) * item_size) < 0) {
        return false;
      }
    }
  }
  return true;
}

/// Reserves disk space for a range of a file, without changing its length. It returns false only if there is
/// no room. A file system that cannot reserve space counts as success.
bool reserve(const std::string& path, off_t offset, off_t bytes) {
  const Descriptor file(open(path.c_str(), O_WRONLY | O_CLOEXEC));
  return fallocate(file, FALLOC_FL_KEEP_SIZE, offset, bytes) == 0 ||
         (errno != ENOSPC && errno != EDQUOT && errno != EFBIG);
}

/// The bytes that are reserved for HDF5's own records, which it writes last.
constexpr off_t metadata_room = 1 << 16;

/// Opens the array called `path` as a dimension scale. If there is none, it makes an empty one, with the name
/// by which netCDF marks a dimension that has no coordinates.
Hdf5Id dimension_scale(hid_t file, const std::string& path, const Axis& axis) {
  if (H5Lexists(file, path.c_str(), H5P_DEFAULT) > 0) {
    Hdf5Id scale(H5Dopen2(file, path.c_str(), H5P_DEFAULT));
    if (H5DSis_scale(scale) == 0) H5DSset_scale(scale, axis.name.c_str());
    return scale;
  }
  const auto length = static_cast<hsize_t>(axis.length);
  const Hdf5Id space(H5Screate_simple(1, &length, nullptr));
  Hdf5Id scale(
      H5Dcreate2(file, path.c_str(), H5T_NATIVE_FLOAT, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  H5DSset_scale(scale,
                fmt::format("This is a netCDF dimension but not a netCDF variable.{:10}", length).c_str());
  return scale;
}

}  // namespace

Hdf5Id hdf5_text_type(std::size_t width) {
  Hdf5Id type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, std::max<std::size_t>(width, 1));
  H5Tset_cset(type, H5T_CSET_UTF8);
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  return type;
}

Hdf5Writer::Hdf5Writer(const parallel::Comm& comm, std::string path, std::string name)
    : _comm(comm), _path(std::move(path)), _name(std::move(name)) {
  const QuietErrors quiet;
  // Check for room before HDF5 starts, since a failure in MPI-IO's first write would leave it unable to
  // close.
  comm.on_root([&] {
    const Descriptor file(open(_path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
    if (file.empty() || !reserve(_path, 0, metadata_room)) fail_on_file(Exit::failure, "cannot write", _name);
  });
  const Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_mpio(access, comm.handle(), MPI_INFO_NULL);
  H5Pset_coll_metadata_write(access, true);
  // The format of HDF5 1.8 allows long attributes, and has checksums on its own records.
  H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
  H5Pset_meta_block_size(access, metadata_room / 2);
  _file = Hdf5Id(H5Fcreate(_path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  // Creating the file has truncated it, so the space is reserved again.
  expect(!_file.empty() && (!comm.root() || reserve(_path, 0, metadata_room)));
  throw_if_failed();
}

void Hdf5Writer::expect(bool success) {
  if (success || !_error.empty()) return;
  const bool known = errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO || errno == EACCES;
  _error =
      known ? std::strerror(errno) : "HDF5 failed; check that all hosts share the folder, and its free space";
}

void Hdf5Writer::throw_if_failed() const {
  _comm.agree([&] {
    if (!_error.empty()) throw Failure(Exit::failure, fmt::format("cannot write '{}': {}", _name, _error));
  });
}

void Hdf5Writer::attribute(const std::string& name, hid_t type, const void* value) {
  const QuietErrors quiet;
  const Hdf5Id space(H5Screate(H5S_SCALAR));
  const Hdf5Id attribute(H5Acreate2(_file, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT));
  expect(H5Awrite(attribute, type, value) >= 0);
}

void Hdf5Writer::attribute(const std::string& name, double value) {
  _comm.broadcast(value);
  attribute(name, H5T_NATIVE_DOUBLE, &value);
}

void Hdf5Writer::attribute(const std::string& name, std::int64_t value) {
  _comm.broadcast(value);
  attribute(name, H5T_NATIVE_INT64, &value);
}

void Hdf5Writer::attribute(const std::string& name, const std::string& value) {
  std::string text = value;
  _comm.broadcast(text);
  attribute(name, hdf5_text_type(text.size()), text.c_str());
}

hid_t Hdf5Writer::create(const std::string& name, hid_t type, const std::vector<Axis>& axes) {
  const QuietErrors quiet;
  std::vector<hsize_t> shape;
  shape.reserve(axes.size());
  for (const Axis& axis : axes) shape.push_back(static_cast<hsize_t>(axis.length));
  const Hdf5Id space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Hdf5Id links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(links, 1);
  const Hdf5Id creation(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
  const hid_t array =
      _arrays.emplace_back(H5Dcreate2(_file, name.c_str(), type, space, links, creation, H5P_DEFAULT));
  expect(array >= 0);
  const haddr_t offset = H5Dget_offset(array);
  const auto bytes = static_cast<off_t>(H5Dget_storage_size(array));
  if (_comm.root() && offset != HADDR_UNDEF) {
    expect(reserve(_path, static_cast<off_t>(offset), bytes + metadata_room));
  }
  throw_if_failed();
  _axes.emplace_back(name, axes);
  return array;
}

void Hdf5Writer::write(hid_t array, hid_t type, const Hyperslab& selection, const void* data) {
  // The transfers are independent, not collective: each part is contiguous, and ranks write at their own
  // pace.
  const QuietErrors quiet;
  if (!_error.empty()) return;
  expect(in_bounded_parts(array, type, selection, [&](hid_t memory, hid_t file, std::int64_t offset) {
    return H5Dwrite(array, type, memory, file, H5P_DEFAULT, static_cast<const char*>(data) + offset);
  }));
}

void Hdf5Writer::texts(const std::string& group, const Texts& texts) {
  Buffer<std::uint64_t> ends = texts.ends();
  const auto before = static_cast<std::uint64_t>(_comm.sum_before(count_of(texts.bytes())));
  for (std::uint64_t& end : ends) end += before;
  column(group + "/bytes", "byte", texts.bytes());
  column(group + "/end", "label", ends);
}

void Hdf5Writer::fixed_texts(const std::string& name, const std::string& axis, const Texts& texts,
                             std::size_t width) {
  const Hdf5Id type = hdf5_text_type(width);
  const hid_t array = create(name, type, {{axis, _comm.sum(count_of(texts))}});
  const std::int64_t before = _comm.sum_before(count_of(texts));
  // The strings are padded about 4 MiB at a time, so that no padded copy of them all is needed.
  const std::size_t slice = (std::size_t{1} << 22U) / width + 1;
  for (std::size_t begin = 0; begin < texts.size(); begin += slice) {
    const std::size_t count = std::min(slice, texts.size() - begin);
    std::string padded(count * width, '\0');
    for (std::size_t k = 0; k < count; ++k) texts[begin + k].copy(padded.data() + k * width, width);
    write(array, type, {before + static_cast<std::int64_t>(begin), static_cast<std::int64_t>(count)},
          padded.data());
  }
}

void Hdf5Writer::close_file() {
  const QuietErrors quiet;
  _arrays.clear();
  const bool closed = H5Fclose(_file.detach()) >= 0;
  expect(closed);
  // HDF5 keeps a half-freed file after a failed close, and crashes on it when MPI ends. So the lowest rank
  // that failed ends the job, while the others wait at the barrier.
  const std::int64_t first = _comm.min<std::int64_t>(closed ? _comm.size() : _comm.rank());
  if (first == _comm.rank()) runtime::abort_job(fmt::format("cannot write '{}': {}", _name, _error));
  _comm.barrier();
}

Hdf5Writer::~Hdf5Writer() {
  if (!_file.empty()) close_file();
}

void Hdf5Writer::close() {
  const QuietErrors quiet;
  // Each host flushes what it has written, which rank 0 cannot do for it.
  if (_comm.size() > 1) expect(H5Fflush(_file, H5F_SCOPE_LOCAL) >= 0);
  close_file();
  throw_if_failed();
  // HDF5's dimension scale functions are not made for parallel use.
  if (_comm.root()) attach_scales();
  throw_if_failed();
}

void Hdf5Writer::attach_scales() {
  Hdf5Id file(H5Fopen(_path.c_str(), H5F_ACC_RDWR, serial_access()));
  for (const auto& [name, axes] : _axes) {
    const Hdf5Id array(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
    for (unsigned k = 0; k < axes.size(); ++k) {
      // A scale at the top of the file serves all groups. Any other scale belongs to the array's own group.
      const bool at_top = H5Lexists(file, axes[k].name.c_str(), H5P_DEFAULT) > 0;
      const std::string path = (at_top ? "" : name.substr(0, name.rfind('/') + 1)) + axes[k].name;
      const Hdf5Id scale = dimension_scale(file, path, axes[k]);
      if (path != name) expect(H5DSattach_scale(array, scale, k) >= 0);
    }
  }
  expect(H5Fclose(file.detach()) >= 0);
}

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
