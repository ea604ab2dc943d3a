#!/usr/bin/env bash
# Build the wheel and use it outside the checkout, as a user would: ./run tests/check-wheel.sh
set -euo pipefail
tests=$(cd "$(dirname "$0")" && pwd)
folder=$(mktemp --directory)
trap 'rm -rf "$folder"' EXIT

python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$folder" "$tests/.."
cd "$folder"

# The new environment borrows the pinned dependencies, but cannot see the checkout.
packages='import sysconfig; print(sysconfig.get_path("purelib"))'
python -m venv environment
python -c "$packages" >borrowed.pth
export PATH="$folder/environment/bin:$PATH" NUMBA_CACHE_DIR="$folder/cache"
python -m pip install --quiet --no-deps emdyn-*.whl
mv borrowed.pth "$(python -c "$packages")"
[[ $(python -c 'import emdyn; print(emdyn.__file__)') == "$(pwd -P)"/* ]]

emdyn init study
cd study
python -m snakemake figures/fig3.pdf --cores 1 --quiet all --configfile "$tests/tiny.yaml"
test -s figures/fig3.pdf
emdyn fit results/observations/*.nc --variable observations --sigma-y 1 --iterations 3 --output model.nc
emdyn show model.nc

# A folder of release 0.1.0 is brought up to date, and its experiments are not computed again.
cd "$folder"
mkdir earlier
tar --extract --file "$tests/storage/stored/study-0.1.0.tar.xz" --directory earlier
emdyn upgrade earlier
cd earlier
plan=$(python -m snakemake results/tables/beyond.csv --dry-run --configfile "$tests/tiny.yaml")
[[ $plan == *"rule table:"* && $plan != *"rule learn:"* ]]
