#!/usr/bin/env bash
# Trace the shipped data again, into the given folder (default: data). About two hours on 2 cores.
set -euo pipefail
out=${1:-data}
trace() { beamtrail trace draw=0 "$@"; }
mixed='length=[30,30,30,30,30,10,20,50,80,80]'
hard=(hard=true clutter=1 seed=2)
varied='length=[40,40,40,20,60]'
shadowed=(shadowed=true seed=1 'length=[20,30,30,40,60]')

trace scene=munich layout=street routes=750 out="$out/train/munich-street.npz"
trace scene=munich layout=beside routes=280 out="$out/train/munich-beside.npz"
trace scene=munich "${shadowed[@]}" routes=450 out="$out/train/munich-shadowed.npz"
trace scene=san_francisco layout=street routes=600 out="$out/train/san_francisco-street.npz"
trace scene=san_francisco layout=beside routes=240 out="$out/train/san_francisco-beside.npz"
trace scene=san_francisco "${shadowed[@]}" routes=250 out="$out/train/san_francisco-shadowed.npz"
trace scene=munich "${hard[@]}" "$varied" routes=600 out="$out/train/munich-hard.npz"
trace scene=munich hard=true clutter=0.35 seed=3 "$varied" routes=600 out="$out/train/munich-quiet.npz"
trace scene=san_francisco "${hard[@]}" "$varied" routes=90 out="$out/train/san_francisco-hard.npz"
# Only the first 300 have a wrong map, so they are traced once more beside it.
trace scene=munich "${hard[@]}" "$varied" routes=300 out="$(mktemp -d)/first.npz" \
    wrong_map="$out/priors/munich-hard.npz"
trace scene=etoile "${hard[@]}" length=40 routes=300 out="$out/test/etoile-hard.npz" \
    wrong_map="$out/priors/etoile-hard.npz"
trace scene=etoile layout=street "$mixed" routes=300 out="$out/test/etoile-street.npz"
trace scene=etoile layout=beside "$mixed" routes=300 out="$out/test/etoile-beside.npz"
trace scene=etoile shadowed=true length=40 routes=24 out="$out/demo.csv"
python "$(dirname "$0")/../scripts/trace_days.py" "$out"
