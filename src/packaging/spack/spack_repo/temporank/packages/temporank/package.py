"""A Spack recipe that builds the checkout that it is in. It follows Spack's manual, and has not been run with Spack."""
from pathlib import Path

from spack.package import depends_on, variant, version

try:
    from spack_repo.builtin.build_systems.cmake import CMakePackage
except ImportError:  # Before Spack 1.0 the build systems were part of Spack itself.
    from spack.package import CMakePackage


class Temporank(CMakePackage):  # type: ignore[misc]
    """Ranks the nodes of a temporal network by TempoRank, on one core or a cluster."""

    git = Path(__file__).resolve().parents[7].as_uri()

    version("main", branch="main")
    variant("plot", default=True, description="Python for figures and notebooks")
    variant("parquet", default=True, description="Read and write Parquet files")
    variant("native", default=False, description="Use every instruction of the build host")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.20:", type="build")
    depends_on("pkgconfig", type="build")
    for package in ("mpi", "petsc@3.18: +mpi +double ~complex", "slepc@3.18:", "hdf5 +mpi +hl", "cli11", "date",
                    "fast-float", "fmt@9:", "libarchive", "tomlplusplus", "xxhash@0.8:", "isa-l", "bzip2", "lz4",
                    "xz", "zstd"):
        depends_on(package)
    depends_on("arrow@13: +parquet +snappy +zlib +zstd +lz4", when="+parquet")
    for package in ("py-h5py", "py-matplotlib@3.6:", "py-pandas"):
        depends_on(package, type="run", when="+plot")

    def cmake_args(self) -> list[str]:
        return [self.define_from_variant("TEMPORANK_NATIVE", "native"),
                self.define_from_variant("TEMPORANK_PARQUET", "parquet"),
                self.define("PETSC_DIR", self.spec["petsc"].prefix),
                self.define("SLEPC_DIR", self.spec["slepc"].prefix)]
