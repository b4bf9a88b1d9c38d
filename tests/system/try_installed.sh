#!/bin/bash
# Does the main jobs with an installed temporank, in an empty folder and with nothing activated.
# usage: try_installed.sh FOLDER_OF_THE_PROGRAM [PYTHON_THAT_HAS_THE_PACKAGE]
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
bare=(env -i "HOME=$work" "PATH=$1:/usr/bin:/bin" OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)

# The best node of these four contacts has the score 20/51.
printf '0 a b\n1 a b\n1 a c\n2 b c\n' >small.txt
"${bare[@]}" temporank rank small.txt --window 1 --csv - | grep '^1,a,0\.39215686'
"${bare[@]}" temporank generate --nodes 20000 --contacts 300000 -o calls.txt
"${bare[@]}" mpirun -n 2 temporank rank calls.txt --window 6h --parquet scores.parquet 2>&1 | grep '^partition: 2 ranks'
[[ $(head -c 4 scores.parquet) == PAR1 ]]
"${bare[@]}" temporank plot temporank.h5 -o overview.png
if (($# > 1)); then
  "${bare[@]}" PATH=/usr/bin:/bin "$2" -c '
import pandas, temporank
result = temporank.rank(pandas.read_csv("calls.txt", sep=" "), window="6h", ranks=2, reliability=False)
stored = pandas.read_parquet("scores.parquet").astype({"node": int}).set_index("node")
assert result.attrs["ranks"] == 2 and (result.scores().temporank - stored.temporank).abs().sum(skipna=False) < 2e-8'
fi
echo "The temporank in $1 works." >&2
