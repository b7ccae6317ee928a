#!/bin/sh
# Runs a command in a Debian 13 chroot with the QGIS of trixie-backports, building the chroot on first use.
# The checkout is mounted at /src/datumfit, and ../shared, where it exists, beside it.
set -eu

[ "$(id -u)" -eq 0 ] || exec sudo --preserve-env=DATUMFIT_CHROOT,DEBIAN_MIRROR "$0" "$@"
checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${DATUMFIT_CHROOT:-/var/cache/datumfit/trixie}

if [ ! -e "$root/.bootstrapped" ]; then
    "$checkout/scripts/system-packages.sh" chroot
    apt-get update -q || true
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}
    if [ -z "$mirror" ]; then
        echo "No Debian mirror among this machine's apt sources: set DEBIAN_MIRROR." >&2
        exit 2
    fi
    mkdir -p "$root"
    unshare --mount debootstrap --variant=minbase --include=make,ca-certificates trixie "$root" "$mirror"
    echo "deb $mirror trixie-backports main" >"$root/etc/apt/sources.list.d/backports.list"
    printf 'Package: src:qgis\nPin: release n=trixie-backports\nPin-Priority: 900\n' >"$root/etc/apt/preferences.d/qgis"
    cp /etc/apt/apt.conf.d/* "$root/etc/apt/apt.conf.d/" 2>/dev/null || true
    # Installing PostgreSQL must not start a server.
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod +x "$root/usr/sbin/policy-rc.d"
    touch "$root/.bootstrapped"
fi

# Downloads inside need the host's name resolution and trusted certificates.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
mkdir -p "$root/src/datumfit" "$root/src/shared"

# The mounts live in a private namespace, so they end with the command.
exec unshare --mount sh -euc '
    root=$1 checkout=$2
    shift 2
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --bind "$checkout" "$root/src/datumfit"
    [ ! -d "$checkout/../shared" ] || mount --bind "$checkout/../shared" "$root/src/shared"
    exec chroot "$root" env -C /src/datumfit -u TMPDIR HOME=/root LANG=C.UTF-8 VENV=/opt/datumfit \
        PATH=/usr/sbin:/usr/bin:/sbin:/bin PYTHONDONTWRITEBYTECODE=1 "$@"
' sh "$root" "$checkout" "$@"
