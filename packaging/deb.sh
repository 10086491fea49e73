#!/bin/sh
# Usage: deb.sh STAGE VERSION OUTPUT-FOLDER. Turns an installed tree into a package whose dependencies are
# read from its binaries.
set -eu
stage=$(realpath "$1")
architecture=$(dpkg --print-architecture)
package=$3/mnpca_$2_$architecture.deb

strip --strip-unneeded "$stage"/usr/bin/* "$stage"/usr/lib/*/libmnpca.so.*.*
strip --strip-debug "$stage"/usr/lib/*/libmnpca.a
gzip -9n "$stage"/usr/share/man/man1/*.1
mv "$stage"/usr/share/doc/mnpca/LICENSE "$stage"/usr/share/doc/mnpca/copyright
mkdir "$stage"/DEBIAN "$stage"/debian
# dpkg-shlibdeps insists on a source package's control file.
touch "$stage"/debian/control
depends=$(cd "$stage" && dpkg-shlibdeps -O usr/bin/* usr/lib/*/libmnpca.so.*.*)
rm -r "$stage"/debian

echo "libmnpca 0 mnpca (>= $2)" >"$stage"/DEBIAN/shlibs
echo "activate-noawait ldconfig" >"$stage"/DEBIAN/triggers
cat >"$stage"/DEBIAN/control <<CONTROL
Package: mnpca
Version: $2
Architecture: $architecture
Maintainer: mnpca maintainers <maintainers@mnpca.invalid>
Installed-Size: $(du -sk "$stage" | cut -f1)
Depends: ${depends#shlibs:Depends=}
Section: science
Priority: optional
Description: non-linear features of matrices, as a daemon, a command and a C library
 mnpcad fits MNPCA models and projects images, spectrograms and sensor windows
 to small matrices of features over HTTP. mnpca does the same from the
 command line, and libmnpca in process.
CONTROL
chmod -R go-w,a+rX "$stage"
dpkg-deb --root-owner-group --build "$stage" "$package"
