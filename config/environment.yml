# All that is needed to build, run and test temporank without root. jobs/quickstart.sh and jobs/test.sh make this
# environment in build/env when they must; see docs/installation.md.
name: temporank
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The small libraries.
  - cli11
  - howardhinnant_date
  - fast_float
  - fmt
  - tomlplusplus
  - xxhash
  - libarchive
  - isa-l
  - bzip2
  - lz4-c
  - liblzma-devel
  - zstd
  - gtest
  - gmock
  - rapidcheck
  # What a site's modules can provide. TEMPORANK_CONDA=libraries leaves out everything from here on.
  - c-compiler
  - cxx-compiler
  - openmpi
  - petsc=*=real_*
  - slepc=*=real_*
  - hdf5=*=mpi_openmpi_*
  # The tools, and Arrow.
  - cmake>=3.20
  - make
  - pkg-config
  - libparquet
  # Python, for figures and for the tests.
  - python
  - pip
  - setuptools
  - h5py
  - matplotlib-base
  - pandas
  - pyarrow
  - pytest
  - xarray
  - h5netcdf
  - networkx
  - python-igraph
