"""Format 2, and what a release does with the files of a later one."""

import pytest

from tests.python.helpers import matrices, refusal
from tests.python.model_file import file_of, options_section, sections_of, text
from tests.support.daemon import npz


@pytest.fixture(scope="module")
def exported(daemon):
    """A model's description and its file's sections."""
    description = daemon.fit(matrices(), name="source", dims=2)
    return description, sections_of(daemon.call("GET", "/v1/models/source/export").body)


def imported(daemon, sections):
    return daemon.call("POST", "/v1/models/copy/import", file_of(sections))


def test_the_sections_are_the_documented_ones(daemon, exported):
    description, sections = exported
    assert sections["OPTS"] == options_section(description["options"])
    assert sections["note"].startswith(description["created_at"].encode() + b"\n{")
    daemon.fit(npz(X=matrices(), y=6 * [0, 1]), name="all", degree=2, dims=1)
    tags = [*sections_of(daemon.call("GET", "/v1/models/all/export").body)]
    assert tags[:8] == ["OPTS", "INPT", "METH", "warn", "tune", "advc", "lvls", "note"]


def test_absent_options_take_their_defaults(daemon, exported):
    description, sections = exported
    bare = options_section({"sigma2": description["options"]["sigma2"]})
    assert imported(daemon, {**sections, "OPTS": bare}).expect(201).json()["options"] == description["options"]
    assert (daemon.transform("copy", matrices()) == daemon.transform("source", matrices())).all()


def test_sections_may_come_in_any_order_and_unknown_optional_ones_are_carried_along(daemon, exported):
    imported(daemon, {"soon": b"anything", **dict(reversed(exported[1].items()))}).expect(201)
    assert (daemon.transform("copy", matrices()) == daemon.transform("source", matrices())).all()
    assert sections_of(daemon.call("GET", "/v1/models/copy/export").body) == {**exported[1], "soon": b"anything"}


@pytest.mark.parametrize("change, named", [
    ({"Soon": b"", "METH": b"in a new layout"}, 'section "Soon"'),
    ({"OPTS": options_section({"sharpen": 2})}, 'option "sharpen"'),
    ({"OPTS": options_section({"method": "future"})}, 'method "future"'),
    ({"OPTS": options_section({"kernel": ["gaussian", "cosine"]})}, 'kernel "cosine"')])
def test_what_must_be_understood_is_refused_by_name(daemon, exported, change, named):
    words = refusal(imported(daemon, {**exported[1], **change}))
    assert words.startswith("unknown_format") and "needs a newer mnpca" in words and named in words


def test_views_are_stored_by_name(daemon):
    daemon.fit(npz(X=matrices(), y=6 * [0, 1]), name="viewed", method="mnda", views="left")
    sections = sections_of(daemon.call("GET", "/v1/models/viewed/export").body)
    assert sections["VIEW"][8:].startswith(text("left"))
    later = {**sections, "VIEW": sections["VIEW"].replace(b"left", b"soon", 1)}
    assert 'needs a newer mnpca: 0.1.0 does not know its view "soon"' in refusal(imported(daemon, later))


def test_a_later_format_is_refused_by_number(daemon, exported):
    words = refusal(daemon.call("POST", "/v1/models/copy/import", file_of(exported[1], 3)))
    assert words.startswith("unknown_format") and "needs a newer mnpca" in words and "format 3" in words


def test_damage_is_not_taken_for_a_later_release(daemon, exported):
    sections = exported[1]
    changed = file_of(sections).replace(b"METH", b"MATH")
    assert "checksum" in refusal(daemon.call("POST", "/v1/models/copy/import", changed))
    assert "missing" in refusal(imported(daemon, {tag: sections[tag] for tag in ("OPTS", "INPT")}))
    assert "left over" in refusal(imported(daemon, {**sections, "INPT": sections["INPT"] + b"x"}))
