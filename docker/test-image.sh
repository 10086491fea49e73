#!/bin/bash
# Builds docker/Dockerfile, then fits and projects against the running image, restarts it on the same
# volume, and stops it. ENGINE picks docker, podman or buildah; by default, the first that works.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
name=mnpca-test-$$
port=$(/usr/bin/python3 -c 'from tests.support.daemon import free_port; print(free_port())')
token=image-test-token
runner=

if [ -z "${ENGINE:-}" ]; then
    ENGINE=buildah
    for candidate in podman docker; do
        if command -v "$candidate" >/dev/null && "$candidate" info >/dev/null 2>&1; then ENGINE=$candidate; fi
    done
fi
echo "Building the image with $ENGINE"

if [ "$ENGINE" = buildah ]; then
    # No engine and no registry: the base comes from this machine's own apt sources. Needs root.
    make/packages.sh image
    tool() { buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs "$@"; }
    build() {
        local sources=/etc/apt/sources.list.d/debian.sources base
        [ -f $sources ] || sources=/etc/apt/sources.list
        mmdebstrap --quiet --variant=apt bookworm "$work/base.tar" $sources
        base=$(tool from scratch)
        tool add --quiet "$base" "$work/base.tar" /
        tool commit --quiet --rm "$base" base
        tool bud --format docker --pull-never --isolation chroot --build-arg BASE=base -f docker/Dockerfile -t "$name" .
        tool from --pull-never --name "$name" "$name"
    }
    inside() {
        tool run --isolation chroot --env "MNPCA_LISTEN=127.0.0.1:$port" --env "MNPCA_TOKEN=$token" "$name" -- "$@"
    }
    start() {
        # shellcheck disable=SC2016 # $$ is for the shell inside
        inside sh -c 'echo $$ >/data/pid && exec mnpcad --log-level warning' &
        runner=$!
    }
    stop() {
        kill -TERM "$(inside cat /data/pid)" && wait "$runner"
    }
    remove() { :; }
else
    build() { "$ENGINE" build -f docker/Dockerfile -t "$name" .; }
    inside() { "$ENGINE" exec "$name" "$@"; }
    start() {
        "$ENGINE" run --detach --name "$name" --read-only --cap-drop ALL --publish "127.0.0.1:$port:8080" \
            --env "MNPCA_TOKEN=$token" --volume "$name:/data" "$name" >/dev/null
        runner=$name
    }
    stop() {
        "$ENGINE" stop "$name" >/dev/null
        local status
        status=$("$ENGINE" inspect --type container --format '{{.State.ExitCode}}' "$name")
        "$ENGINE" rm "$name" >/dev/null
        [ "$status" = 0 ]
    }
    remove() { "$ENGINE" volume rm "$name" && "$ENGINE" rmi "$name"; }
fi

clean_up() {
    [ -z "$runner" ] || stop || true
    remove >/dev/null 2>&1 || true
    rm -rf "$work"
}
trap clean_up EXIT

check() {
    if "${@:2}"; then echo "ok: $1"; else echo "FAILED: $1" >&2 && exit 1; fi
}
call() {
    curl -sS --fail-with-body --noproxy '*' --retry 30 --retry-delay 1 --retry-all-errors \
        -H "Authorization: Bearer $token" "http://127.0.0.1:$port$1" "${@:2}"
}
features() { call "$@" --data-binary '[[[1,2],[3,4]],[[0,1],[5,2]],[[2,2],[1,7]]]' | grep -o '"features":.*'; }
folders_written() {
    inside find / \( -path /proc -o -path /sys -o -path /dev -o ! -readable \) -prune \
        -o -type f -user 65532 -newer /usr/local/bin/mnpcad ! -path '/etc/host*' ! -name resolv.conf -print |
        cut -d/ -f2 | grep -v '^run$' | sort -u
}

build >"$work/build.log" 2>&1 || { tail -n 40 "$work/build.log" && exit 1; }
start
call /readyz >/dev/null 2>&1
fitted=$(features '/v1/models?name=m&dims=2&return_features=true')
check "it fits and projects" test "$(features /v1/models/m/transform)" = "$fitted"
check "its health check passes" inside mnpcad --healthcheck
check "it has the command" inside mnpca --version
check "it does not run as root" test "$(inside id -u)" != 0
check "it has no compiler and no curl" inside sh -c '! command -v cc && ! command -v gcc && ! command -v curl'
check "it wrote to its volume and nowhere else" test "$(folders_written)" = data
check "SIGTERM stops it with status 0" stop
start
call /readyz >/dev/null 2>&1
check "the model survives a restart" test "$(features /v1/models/m/transform)" = "$fitted"
