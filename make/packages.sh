#!/bin/sh
# Installs what is missing from the named groups of packages.txt. With --list, only prints the groups.
set -eu

list_only=false
if [ "${1:-}" = --list ]; then
    list_only=true
    shift
fi
wanted=$(for group in "$@"; do sed -n "s/^$group //p" "$(dirname "$0")/packages.txt"; done)
if $list_only; then
    echo "$wanted"
    exit 0
fi
if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: install the equivalents of the packages in make/packages.txt yourself." >&2
    exit 0
fi

set --
for package in $wanted; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

echo "Installing missing Debian packages: $*"
case " $* " in *" haproxy "* | *" prometheus "*)
    echo "Debian enables haproxy and prometheus as services. The tests need only their programs, so you may disable both."
    ;;
esac
as_root="env"
[ "$(id -u)" = 0 ] || as_root="sudo"
$as_root apt-get update -qq || echo "Some package lists could not be updated; trying with the rest." >&2
$as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
