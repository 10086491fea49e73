"""The structure that docs/architecture.md describes."""

import collections
import graphlib
import re

import pytest

from tests.support.daemon import ROOT

SOURCES = [path for top in ("lib", "api", "server") for path in (ROOT / top).rglob("*.[ch]")]


@pytest.mark.parametrize("unit", [lambda path: path.parent, lambda path: path.with_suffix("")], ids=["folder", "file"])
def test_includes_run_one_way(unit):
    needs = collections.defaultdict(set)
    for path in SOURCES:
        included = re.findall(r'#include "(.*)"', path.read_text())
        needs[unit(path)] |= {unit(ROOT / name) for name in included} - {unit(path)}
    assert len([*graphlib.TopologicalSorter(needs).static_order()]) > 15


def test_folders_include_only_those_that_the_manual_lists_before_them():
    manual = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| `(lib|api|server)/`[^|]*\|([^|;]*)", manual, re.MULTILINE)
    order = ["lib/mnpca.h"] + [f"{top}/{name}" for top, names in rows for name in re.findall(r"`(\w+)`", names)]

    def place(path):
        return order.index("/".join(path.relative_to(ROOT).parts[:2]))
    for path in set(SOURCES) - {ROOT / "server/main.c"}:
        for name in re.findall(r'#include "(.*)"', path.read_text()):
            assert place(ROOT / name) <= place(path), f"{path} includes {name}"


def test_the_codecs_folders_include_only_those_that_the_manual_lists_before_them():
    codecs = ROOT / "api/codecs"
    order = re.findall(r"^\| `codecs/(\w+)`", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    assert sorted(order) == sorted(path.name for path in codecs.iterdir() if path.is_dir())
    for path in codecs.glob("*/*.[ch]"):
        for folder in re.findall(r'#include "api/codecs/([^/"]*)', path.read_text()):
            assert order.index(folder) <= order.index(path.parent.name), f"{path} includes {folder}"


def test_only_the_table_and_the_methods_name_a_method():
    table = ROOT / "lib/pipeline/tables.c"
    methods = re.findall(r"\[(MNPCA_\w+)\] = &(mn_\w+),", table.read_text())
    assert len(methods) >= 4
    names = "|".join(rf'\b{constant}\b|\b{symbol}\b|"{symbol[3:]}"' for constant, symbol in methods)
    naming = {path for path in SOURCES if re.search(names, path.read_text())}
    # The Open Inference Protocol's "platform" is the product's name.
    allowed = {table, ROOT / "lib/mnpca.h", ROOT / "api/wire/inference_reply.c"}
    assert {path for path in naming - allowed if ROOT / "lib/methods" not in path.parents} == set()
