#!/bin/sh
# Installs the missing packages of the given groups of packages.txt, e.g. `system-packages.sh run test`.
set -eu

if ! command -v dpkg-query >/dev/null; then
    echo "Not Debian or Ubuntu: install the packages in scripts/packages.txt yourself." >&2
    exit 0
fi

# A virtual package counts as installed when something installed provides it.
installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}, ${Provides}\n' |
    sed -n 's/^installed //p' | tr ',' '\n' | awk '{print $1}')
missing=
for group in "$@"; do
    for package in $(awk -v group="$group" '$1 == group {print $2}' "$(dirname "$0")/packages.txt"); do
        echo "$installed" | grep -qxF "$package" || missing="$missing $package"
    done
done
[ -n "$missing" ] || exit 0

sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo
echo "Installing:$missing"
# One unreachable third-party source must not stop the installation.
$sudo apt-get update -q || true
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends ${APT_OPTIONS:-} $missing
