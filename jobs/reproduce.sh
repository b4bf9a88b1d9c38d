#!/bin/bash
# Makes the paper's Table 1 and its figures from the public data sets, skipping those that are missing.
# usage: jobs/reproduce.sh DATA_FOLDER [OUTPUT_FOLDER]
set -euo pipefail
# shellcheck source=jobs/common.sh
source "$(dirname "$0")/common.sh"

[[ $# -ge 1 && -d $1 ]] || fail "usage: reproduce.sh DATA_FOLDER [OUTPUT_FOLDER]; docs/reproduction.md lists the data"
data=$1
out=${2:-reproduction}
mkdir -p "$out"
table="data set,nodes,contacts,period,resolution"

# usage: figures NAME CONFIG FILE [OPTION...]
# Ranks one data set, and draws the scatter grid, and the time series at the paper's two values of q.
figures() {
  "$TEMPORANK" rank --config "$2" "$3" "${@:4}" -o "$out/$1-q{q}.h5" >"$out/$1.log" 2>&1 ||
    fail "$1 failed: $(tail -n 1 "$out/$1.log")"
  "$TEMPORANK" plot "$out/$1"-q0.{1,5,9}.h5 --kind scatter --title "$1" -o "$out/$1-scatter.png"
  "$TEMPORANK" plot "$out/$1"-q0.{1,5}.h5 --kind courses --title "$1" -o "$out/$1-courses.png"
}

for name in SPC SPM SPH SEX EMA; do
  config=$TEMPORANK_JOBS/../config/paper/${name,,}.toml
  # The config file names the data set's file, which may also be there uncompressed.
  wanted=$(sed -nE 's/^files = \["(.*)"\]$/\1/p' "$config")
  file=$data/$wanted
  [[ -e $file ]] || file=${file%.gz}
  if [[ ! -e $file ]]; then
    echo "$name is skipped: '$data' has no $wanted" >&2
    continue
  fi
  table+=$'\n'$name$("$TEMPORANK" inspect --quiet --config "$config" "$file" |
    awk '/^(nodes|contacts|period|resolution) / { gsub(",", "", $2); printf ",%s", $2 }')
  figures "$name" "$config" "$file"
  case $name in
    SPC) figures SPC-20min "$config" "$file" --window 20min ;;
    SPM) figures SPM-10min "$config" "$file" --window 10min ;;
  esac
done
[[ $table == *$'\n'* ]] || fail "'$data' holds none of the data sets; docs/reproduction.md lists them"
tee "$out/table1.csv" <<<"$table"
