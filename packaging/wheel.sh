#!/bin/bash
# Usage: wheel.sh BUILD-FOLDER. Adds the programs, the libraries that they load other than glibc's, and the
# licences of those to the Python client's wheel.
set -euo pipefail
build=$1 stage=$1/wheel
rm -rf "$stage" "$build"/mnpca-*.whl
mkdir -p "$stage"
cp -r api/python "$stage"/source
cp LICENSE "$stage"/source
"$PYTHON" -m pip wheel -q --no-index --no-deps --no-build-isolation -w "$stage" "$stage"/source
"$PYTHON" -m wheel unpack -d "$stage" "$stage"/*.whl >/dev/null
root=$(echo "$stage"/mnpca-*/)
facts=$(echo "$root"*.dist-info)
licences=$facts/licenses

mkdir -p "$root"mnpca/{bin,lib} "$licences"
for program in mnpcad mnpca; do
    install -s "$build/$program" "$root"mnpca/bin
    # Unlike a RUNPATH, an RPATH also holds for the libraries' own needs, so they ship unchanged.
    # shellcheck disable=SC2016
    patchelf --force-rpath --set-rpath '$ORIGIN/../lib' "$root"mnpca/bin/$program
done

owner_of() {
    # A package may list its files under /lib, which is a link to /usr/lib.
    { dpkg -S "$1" 2>/dev/null || dpkg -S "${1#/usr}"; } | cut -d: -f1
}

add_licence() {
    cp "/usr/share/doc/$1/copyright" "$licences/$1"
    dpkg-query -W -f '${Package} ${Version}, from the source package ${source:Package} ${source:Version}\n' "$1" \
        >>"$stage"/packages
}

ldd "$build"/mnpcad | awk '$2 == "=>" {print $1, $3}' | while read -r name path; do
    package=$(owner_of "$(realpath "$path")")
    [ "$package" != libc6 ] || continue
    cp -L "$path" "$root"mnpca/lib/"$name"
    add_licence "$package"
done
# These two are compiled in.
add_licence libjs-chart.js
add_licence libfast-float-dev
cp -rL /usr/share/common-licenses "$licences"
{
    echo "mnpca/lib holds unchanged shared libraries from these Debian packages, and you may replace them."
    echo "Each package's licence is the file of its name here; apt-get source gives its source."
    echo
    sort -u "$stage"/packages
} >"$licences"/NOTICE

glibc=$(getconf GNU_LIBC_VERSION | tr -dc '0-9.' | tr . _)
sed -i "s/^Root-Is-Purelib:.*/Root-Is-Purelib: false/; s/^Tag:.*/Tag: py3-none-manylinux_${glibc}_$(uname -m)/" \
    "$facts"/WHEEL
printf '[console_scripts]\nmnpca = mnpca.programs:run_carried\nmnpcad = mnpca.programs:run_carried\n' \
    >"$facts"/entry_points.txt
"$PYTHON" -m wheel pack -d "$build" "$root"
