#!/bin/sh
# `temporank plot` replaces itself with this script, which starts the plotting package in a Python that has h5py and
# matplotlib. It tries TEMPORANK_PYTHON if that is set, and otherwise python3 from the PATH and then the system's.
here=$(dirname "$0")
probe='import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ["h5py", "matplotlib"])))'
for python in "${TEMPORANK_PYTHON:-python3}" "${TEMPORANK_PYTHON:-/usr/bin/python3}"; do
  if "$python" -c "$probe" 2>/dev/null; then
    # This folder replaces the working directory on the module path. With -m, Python would prefer a folder named
    # temporank in the working directory.
    exec "$python" -B -c 'import sys; sys.path[0] = sys.argv.pop(1); import temporank._plot as p; sys.exit(p.main())' \
      "$here" "$@"
  fi
done
echo "temporank: error: plot needs a Python with matplotlib and h5py: install python3-matplotlib and" \
  "python3-h5py (or 'pip install matplotlib h5py'), or name one in TEMPORANK_PYTHON" >&2
exit 1
