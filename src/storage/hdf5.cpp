// The HDF5 types and properties that both hdf5_writer.cpp and hdf5_reader.cpp use.
#include "temporank/storage/hdf5.hpp"

#include <algorithm>

#include "hdf5_shared.hpp"

namespace temporank::storage {

Hdf5Id hdf5_text_type(std::size_t width) {
  Hdf5Id type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, std::max<std::size_t>(width, 1));
  H5Tset_cset(type, H5T_CSET_UTF8);
  H5Tset_strpad(type, H5T_STR_NULLPAD);
  return type;
}

Hdf5Id serial_access() {
  Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7)
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

}  // namespace temporank::storage
