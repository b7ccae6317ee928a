#!/usr/bin/env bash
# Runs Python in an environment of environments.txt, which is made on first use:
# `environment.sh oldest -m pytest …`. The Python of `windows` runs under Wine.
set -euo pipefail

name=$1
shift
checkout=$(cd "$(dirname "$0")/.." && pwd)
# As root, the tests run PostgreSQL as a user who cannot look into root's home.
[ "$(id -u)" -eq 0 ] && home=/var/cache || home=${XDG_CACHE_HOME:-$HOME/.cache}
prefix=${DATUMFIT_ENVIRONMENTS:-$home/datumfit-environments}/$name

listed() {
    sed -n "s/^$name $1 //p" "$checkout/scripts/environments.txt"
}

if ! command -v micromamba >/dev/null; then
    echo "The environment '$name' needs micromamba on PATH." >&2
    exit 2
fi

# shellcheck disable=SC2046
create() {
    echo "Making the environment '$name' in $prefix"
    rm -rf "$prefix"
    set -- --constraint "$checkout/requirements-dev.txt" pytest pytest-xdist $(listed pip)
    if [ "$name" = windows ]; then
        micromamba create -qy -p "$prefix" --override-channels -c conda-forge --platform win-64 $(listed conda)
        "$checkout/scripts/environment.sh" oldest -m pip install -q --target "$prefix/Lib/site-packages" \
            --platform win_amd64 --python-version 3.11 --only-binary :all: --no-compile "$@"
        wine winecfg -v win10
        # The share that Windows has for each drive, for the tests of UNC paths.
        mkdir -p "$WINEPREFIX/dosdevices/unc/localhost"
        ln -s "$WINEPREFIX/drive_c" "$WINEPREFIX/dosdevices/unc/localhost/c\$"
    else
        micromamba create -qy -p "$prefix" --override-channels -c conda-forge $(listed conda)
        "$prefix/bin/python" -m pip install -q "$@"
    fi
}

export PIP_ROOT_USER_ACTION=ignore
# Wine's own C runtime lacks functions that NumPy calls. It needs neither .NET nor a browser.
export WINEPREFIX="$prefix/wine" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
recipe=$(listed conda && listed pip && cat "$checkout/requirements-dev.txt" "$0")
if [ "$recipe" != "$(cat "$prefix/.recipe" 2>/dev/null)" ]; then
    create
    echo "$recipe" >"$prefix/.recipe"
fi

# The checkout may be called anything, and is imported as `datumfit`.
path=$prefix/checkouts/$(cksum <<<"$checkout" | cut -d ' ' -f 1)
mkdir -p "$path"
ln -sfn "$checkout" "$path/datumfit"
if [ "$name" = windows ]; then
    # A heap at a random address may cover a page that Wine needs, and then a process fails to start.
    fixed=(setarch --addr-no-randomize)
    "${fixed[@]}" true 2>/dev/null || fixed=()
    # Without a UTF-8 locale, Wine cannot store every name of a file.
    # Python cannot start if Wine hands it a plain file to print to.
    LC_ALL=C.UTF-8 PYTHONPATH="Z:$path" "${fixed[@]}" wine "$prefix/python.exe" "$@" </dev/null 2>&1 | cat
    exit
fi
# Activation would let PROJ fetch grids.
PYTHONPATH=$path exec micromamba run -p "$prefix" env PROJ_NETWORK=OFF python "$@"
