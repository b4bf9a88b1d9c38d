# A recipe for rattler-build, which builds the checkout that it is in. jobs/conda.sh runs it. The Python package is an
# output of its own, so that one build of the program serves every version of Python. It lists the libraries of
# config/environment.yml again, because a feedstock takes the recipe without the checkout.
context:
  version: 1.0.0

recipe:
  name: temporank
  version: ${{ version }}

outputs:
  - package:
      name: temporank-python
    source:
      path: ../../python
    build:
      noarch: python
      script: python -m pip install --no-deps --no-build-isolation .
    requirements:
      host: [python, pip, setuptools]
      run: [python >=3.9, h5py >=3.5, matplotlib-base >=3.6, numpy >=1.21, pandas >=1.5, pyarrow]
    about:
      summary: Ranks the nodes of a temporal network from a data frame, with the program temporank

  - package:
      name: temporank
    source:
      path: ../../..
    build:
      string: mpi_${{ mpi }}_h${{ hash }}_0
      script:
        - cmake -S . -B build-conda $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=$PREFIX -DCMAKE_INSTALL_LIBDIR=lib
        - cmake --build build-conda --parallel $CPU_COUNT
        - cmake --install build-conda --strip
    requirements:
      build:
        - ${{ compiler("c") }}
        - ${{ compiler("cxx") }}
        - ${{ stdlib("c") }}
        - cmake >=3.20
        - make
        - pkg-config
      host:
        - ${{ mpi }}
        - petsc * real_*
        - slepc * real_*
        - hdf5 * mpi_${{ mpi }}_*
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
        - libarrow
        - libparquet
      run:
        - ${{ pin_subpackage("temporank-python", exact=true) }}
    about:
      summary: Ranks the nodes of a temporal network by TempoRank, on one core or a cluster
