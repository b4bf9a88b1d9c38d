#!/bin/sh
# `temporank plot` replaces itself with this script, which starts the plotting package in a Python that has h5py and
# matplotlib. That is TEMPORANK_PYTHON if it is set. Otherwise it tries the Python of a build's own conda environment,
# the one beside the program, python3 from the PATH, and the system's.
here=$(dirname "$0")
prefix=${here%/share/*}
probe='import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, ["h5py", "matplotlib"])))'
for python in "$prefix/env/bin/python3" "$prefix/bin/python3" python3 /usr/bin/python3; do
  python=${TEMPORANK_PYTHON:-$python}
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
