// Writes an HDF5 file from all ranks.
//
// Much of this file guards against a full disk. MPI-IO can lose such a write in silence, and HDF5 cannot
// always close a file after one. So rank 0 reserves the space of each array before anything is written to it.
// The dimension scales are added last, by rank 0 alone, after the parallel file has been closed.
#include <fcntl.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "hdf5_shared.hpp"
#include "temporank/parallel/abort.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::storage {
namespace {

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
  if (first == _comm.rank()) parallel::abort_job(fmt::format("cannot write '{}': {}", _name, _error));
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

}  // namespace temporank::storage
