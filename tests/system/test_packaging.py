"""What `make install` and `make deb` ship, used from outside the checkout; and the deployment files."""

import re
import sys

import kubernetes.client
import pytest
import yaml

from tests.python.helpers import examples, plain_build_only, run
from tests.support.daemon import BUILD, ROOT, Daemon, free_port

pytestmark = plain_build_only
CELLS = [[[1, 2], [3, 4]], [[0, 1], [5, 2]], [[2, 2], [1, 7]]]


def check_installation(prefix, libraries, folder, sysroot=""):
    with Daemon(command=[prefix / "bin/mnpcad"], cwd=folder) as daemon:
        daemon.fit(CELLS, name="m", dims=1)
        expected = daemon.transform("m", CELLS).ravel().tolist()
        daemon.call("GET", "/console/chart.min.js").expect(200)
    assert "Usage: mnpca fit" in run(prefix / "bin/mnpca", "--help").stdout
    (folder / "example.c").write_text(examples("docs/library.md", "c")[0])
    environment = {"PKG_CONFIG_PATH": f"{libraries}/pkgconfig", "PKG_CONFIG_SYSROOT_DIR": str(sysroot)}
    for flags, search in (("$(pkg-config --cflags --libs mnpca)", libraries),
                          ("$(pkg-config --cflags --static --libs mnpca | sed s/-lmnpca/-l:libmnpca.a/)", "")):
        run("sh", "-c", f"cc -std=c11 -Wall -Werror example.c {flags}", cwd=folder, env=environment)
        printed = run("./a.out", cwd=folder, env={"LD_LIBRARY_PATH": str(search)}).stdout
        assert [*map(float, printed.split())] == expected


def test_make_install_from_a_clone(tmp_path):
    """Of the files as they are now, committed or not."""
    origin, prefix = tmp_path / "origin", tmp_path / "prefix"
    origin.mkdir()
    run("cp", "-r", *"lib api server make packaging Makefile LICENSE .gitignore".split(), origin)
    run("sh", "-c", "git init -q && git add -A && git -c user.name=t -c user.email=t@invalid commit -qm t", cwd=origin)
    run("git", "clone", "-q", f"file://{origin}", tmp_path / "clone")
    run("make", "-j2", "install", f"PREFIX={prefix}", "CFLAGS=-O0 -frecord-gcc-switches", "LDFLAGS=-Wl,-rpath,/marker",
        cwd=tmp_path / "clone")
    run("rm", "-rf", tmp_path / "clone")
    check_installation(prefix, prefix / "lib", tmp_path)
    facts = run("readelf", "-d", "-p", ".GCC.command.line", prefix / "lib/libmnpca.so").stdout
    assert "soname: [libmnpca.so.0]" in facts and "/marker" in facts and "-O0" in facts and "-march=native" not in facts

    declared = set(re.findall(r"\b(mnpca_\w+)\(", (prefix / "include/mnpca.h").read_text()))
    for flag, library in (("-D", "libmnpca.so"), ("-g", "libmnpca.a")):
        symbols = run("nm", flag, "--defined-only", "--format=just-symbols", prefix / "lib" / library).stdout
        assert set(symbols.split()) == declared
    for name, flag in (("mnpcad", r"\-\-max\-memory BYTES"), ("mnpca", r"\-\-label\-column TEXT")):
        manual = prefix / f"share/man/man1/{name}.1"
        run("mandoc", "-Tlint", "-Wwarning", manual)
        assert flag in manual.read_text()
    assert not run("systemd-analyze", "verify", "--man=no", prefix / "lib/systemd/system/mnpcad.service").stderr


def test_the_debian_package(tmp_path):
    run("make", "deb", f"BUILD={BUILD.relative_to(ROOT)}")
    package = max(BUILD.glob("mnpca_*.deb"), key=lambda path: path.stat().st_mtime)
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in ("libmicrohttpd12", "libjansson4", "libopenblas0", "liblapacke", "libzip4"))
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    (pkgconfig,) = tmp_path.glob("root/usr/lib/*/pkgconfig")
    check_installation(tmp_path / "root/usr", pkgconfig.parent, tmp_path, tmp_path / "root")


def test_pip_installs_the_client_in_a_virtual_environment(tmp_path):
    run("cp", "-r", ROOT / "api/python", tmp_path / "source")
    run(sys.executable, "-m", "venv", "--system-site-packages", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "./source", cwd=tmp_path)
    script = "import mnpca, numpy; print(mnpca.MNPCA(dims=1).fit_transform(numpy.random.rand(5, 2, 2)).shape)"
    with Daemon() as daemon:
        assert run("venv/bin/python", "-c", script, cwd=tmp_path, env={"MNPCA_URL": daemon.url}).stdout == "(5, 1)\n"
        assert daemon.call("GET", "/v1/models").json()["models"] == []
    assert list(tmp_path.glob("venv/lib/*/site-packages/mnpca/py.typed"))


WHEEL_SCRIPT = """import mnpca, pickle, sys
from sklearn.datasets import load_digits
X, y = load_digits().images, load_digits().target
model = pickle.loads(pickle.dumps(mnpca.Classifier(landmarks=64).fit(X[:200], y[:200])))
print(mnpca.__version__, model.score(X[200:400], y[200:400]) > 0.8)"""


def test_the_wheel_needs_nothing_else_installed(tmp_path):
    run("make", "wheel", f"BUILD={BUILD.relative_to(ROOT)}")
    (wheel,) = BUILD.glob("mnpca-*manylinux*.whl")
    run(sys.executable, "-m", "venv", "--system-site-packages", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", "--no-index", "--no-deps", wheel, cwd=tmp_path)
    bare = {"PATH": str(tmp_path / "nothing"), "http_proxy": f"http://127.0.0.1:{free_port()}"}
    version = run("venv/bin/mnpca", "--version", cwd=tmp_path, env=bare).stdout.split()[1]
    assert run("venv/bin/python", "-c", WHEEL_SCRIPT, cwd=tmp_path, env=bare).stdout == f"{version} True\n"

    (site,) = tmp_path.glob("venv/lib/*/site-packages")
    (licences,) = site.glob("mnpca-*.dist-info/licenses")
    for program in ("mnpca", "mnpcad"):
        loaded = re.findall(r"(\S+)\.so\S* => (\S+)", run("ldd", site / "mnpca/bin" / program).stdout)
        assert {name for name, path in loaded if not path.startswith(str(site))} <= {"libc", "libm", "libmvec"}
    packages = [line.split()[0] for line in (licences / "NOTICE").read_text().split("\n\n")[1].splitlines()]
    assert "libsndfile1" in packages and all((licences / package).stat().st_size for package in packages)


def test_the_images_packages_follow_from_the_binary():
    packages = run("make/runtime-packages.sh", BUILD / "mnpcad").stdout.split()
    assert all(any(package.startswith(name) for package in packages) for name in ("libc6", "libzip", "libopenblas0"))
    assert not any(package.endswith("-dev") for package in packages)


def test_the_compose_file():
    checked = run("/usr/bin/docker-compose", "-f", "docker/compose.yaml", "config", env={"MNPCA_TOKEN": "t"}).stdout
    services = yaml.safe_load(checked)["services"]
    wanted = set(re.findall(r'"\$(\w+)"', (ROOT / "docker/haproxy.cfg").read_text()))
    addresses = services.pop("haproxy")["environment"]
    assert addresses.keys() == wanted
    assert {addresses[name] for name in wanted - {"BIND"}} == {f"{replica}:8080" for replica in services}


def conforms(value, kind):
    """Checks a manifest against the API types of Kubernetes' own client."""
    if kind.startswith("list["):
        return all(conforms(item, kind[5:-1]) for item in value)
    if kind.startswith("dict("):
        return all(conforms(item, kind.split(", ")[1][:-1]) for item in value.values())
    if kind in ("str", "int", "bool", "object"):
        return kind == "object" or type(value).__name__ == kind
    # The client predates autoscaling/v2, whose fields are those of its last beta.
    model = getattr(kubernetes.client, kind, None) or getattr(kubernetes.client, kind.replace("V2", "V2beta2"))
    attributes = {field: attribute for attribute, field in model.attribute_map.items()}
    model(**{attributes[field]: item for field, item in value.items()})
    return all(conforms(item, model.openapi_types[attributes[field]]) for field, item in value.items())


def test_the_kubernetes_manifests():
    manifests = {manifest["kind"]: manifest for path in ROOT.glob("docker/kubernetes/*.yaml")
                 for manifest in yaml.safe_load_all(path.read_text())}
    assert len(manifests) == 4 and "Secret" not in manifests
    for kind, manifest in manifests.items():
        assert conforms(manifest, manifest["apiVersion"].split("/")[-1].capitalize() + kind), kind
    with pytest.raises(KeyError):
        conforms({"spec": {"port": 80}}, "V1Service")
    (container,) = manifests["Deployment"]["spec"]["template"]["spec"]["containers"]
    run(BUILD / "mnpcad", *container["args"], "--version")
