"""Archives and forms with a file for each sample or recording."""

import gzip
import io
import json
import tarfile

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import (fitted_labels, inputs, matrices, motion, read, refusal, separable, table, tinted,
                                  warnings_of)
from tests.support.daemon import Daemon, npy, npz
from tests.support.files import form, image, mat, series, tarred, zipped

DATA, CLASS_OF = separable(12, 8, 6, classes=2)
PIXELS = (20 * DATA + 100).astype("u1")
PETS = np.array(["cat", "dog"])[CLASS_OF].tolist()
BY_PET = [*range(0, 12, 2), *range(1, 12, 2)]
QUICK = {"name": "m", "method": "2d2pca", "dims": 1}
WRITERS = {"png": image, "npy": npy, "npz": lambda matrix: npz(X=matrix), "mat": lambda matrix: mat(spectrum=matrix),
           "csv": lambda matrix: table(pd.DataFrame(matrix), header=False).encode(),
           "txt.gz": lambda matrix: gzip.compress(table(pd.DataFrame(matrix), header=False, sep=" ").encode()),
           "json": lambda matrix: json.dumps(matrix.tolist()).encode()}


def files(pattern, numbers=range(12)):
    write = WRITERS[pattern.split("}")[-1].split(".", 1)[1]]
    return {pattern.format(pet=PETS[i], i=i): write(PIXELS[i]) for i in numbers}


def assert_pets(daemon, body, order=BY_PET, **options):
    model = daemon.fit(body, **QUICK, **options)
    assert fitted_labels(daemon) == [PETS[i] for i in order] and inputs(daemon, body) == PIXELS[order].tolist()
    return model


def recordings(pattern, takes=range(4)):
    return {pattern.format(doing=doing, i=i): table(motion([doing] * 200, seed=i).drop(columns="activity"))
            for doing in ("sit", "walk") for i in takes}


@pytest.mark.parametrize("ending", WRITERS)
def test_folders_label_files_of_any_format(daemon, ending):
    content = files("pets/{pet}/{i}." + ending)
    assert not warnings_of(assert_pets(daemon, zipped({**content, "README.txt": "Pets"})))
    assert read(daemon, tarred(content))["names"] == [[*content][i] for i in BY_PET]
    assert_pets(daemon, form(("file", name, data) for name, data in content.items()), [*range(12)])


def test_each_recording_is_a_group_and_is_named(daemon):
    content = recordings("moves/{doing}/take {i}.csv")
    model = daemon.fit(zipped(content), name="m", method="mnda", window=40, return_features=True)
    assert (model["held_out"]["by"], model["held_out"]["units"]) == ("groups", 8)
    assert model["names"] == np.repeat([*content], 5).tolist() and model["starts"] == 8 * [0, 40, 80, 120, 160]
    reply = daemon.predict("m", zipped(recordings("new/{doing}{i}.csv", [9])))
    assert reply["labels"] == 5 * ["sit"] + 5 * ["walk"] and reply["times"][6] == 0.8


def test_later_recordings_are_read_as_the_first_was(daemon):
    content, odd = recordings("{doing}/{i}.csv"), motion(["walk"] * 400, rate=100, noise=0)
    content["walk/9.csv"] = table(odd[["time", *"zxy"]].rename(columns=str.upper).assign(extra=1))
    assert "rate of 100" in warnings_of(daemon.fit(zipped(content), **QUICK, window=40))
    assert daemon.fit(zipped(content), **QUICK, window=40, rate=50)["samples"] == 45
    np.testing.assert_allclose(inputs(daemon, zipped(content))[41], odd[[*"xyz"]][80:160:2].T, atol=0.02)


def test_without_a_window_each_recording_is_one_matrix(daemon):
    content = {f"{doing}/{i}.csv": table(motion([doing] * (100 + i), seed=i).drop(columns="activity"))
               for doing in ("sit", "run") for i in range(8)}
    assert daemon.fit(zipped(content), name="m", method="auto")["input_shape"][1] == 3
    assert daemon.predict("m", table(motion(["run"] * 90, seed=99)[["time", *"zyx"]]))["labels"] == ["run"]


def test_archives_within_archives(daemon):
    assert_pets(daemon, zipped({"cat.zip": zipped(files("{i}.npy", range(0, 12, 2))),
                                "dog.tar.gz": tarred(files("{i}.npy", range(1, 12, 2)), "w:gz")}))
    each = {f"{PETS[i]}/{i}.zip": zipped({"a.csv": WRITERS["csv"](PIXELS[i])}) for i in range(12)}
    assert_pets(daemon, zipped({"all.zip": zipped(each)}))


LISTED = pd.DataFrame({"file": [f"{i}.png" for i in range(12)], "label": PETS})[::-1]


@pytest.mark.parametrize("text, options", [
    (table(LISTED), {}), (table(LISTED, header=False, sep=" "), {}), (LISTED[["label", "file"]].to_csv(sep=";"), {}),
    (table(LISTED.assign(file="C:\\data\\IMAGES\\" + LISTED.file)), {}),
    (table(LISTED.assign(file=np.arange(12)[::-1]).set_axis(["image_id", "breed"], axis=1)), {}),
    (table(LISTED.assign(pet=LISTED.label, label="x")), {"label_column": "pet"}),
    ("Pets,\n\nDetails,Values\n" + table(LISTED.assign(size=1)), {}),
    (table(LISTED) + "99.png,bird\n", {}), (json.dumps(dict(LISTED.to_numpy())), {})], ids=range(9))
def test_a_table_labels_files_by_name(daemon, text, options):
    content, order = files("images/{i}.png"), [*range(12)]
    assert not warnings_of(assert_pets(daemon, zipped({**content, "about.csv": text}), order, **options))
    assert_pets(daemon, form([("file", "a.zip", zipped(content)), ("labels", "l", text.encode())]), order, **options)


def test_a_table_gives_targets_and_groups_also_among_tables(daemon):
    listed = LISTED.assign(file=LISTED.file.str.replace("png", "csv"), subject=np.arange(12) // 4,
                           mass=np.arange(12)[::-1] / 2)
    body = zipped({**files("{i}.csv"), "metadata.csv": table(listed)})
    assert daemon.fit(body, method="mnda")["held_out"]["units"] == 3
    daemon.fit(body, name="m", method="mnda", target_column="mass")
    held = daemon.call("GET", "/v1/models/m/held-out").json()
    assert dict(zip(held["names"], held["targets"])) == dict(zip(listed.file, listed.mass))


def split(train, test):
    return {**files(train + "/{pet}/{i}.png", range(8)), **files(test + "/{pet}/{i}.png", range(8, 12))}


@pytest.mark.parametrize("train, test", [("train", "test"), ("d/training_set", "d/test_set"), ("Train", "valid"),
                                         ("seg_train/seg_train", "seg_test/seg_test"), ("pets_train", "pets_val")])
def test_split_folders_are_no_classes(daemon, train, test):
    body = zipped(split(train, test))
    model = daemon.fit(body, **QUICK)
    assert model["samples"] == 12 and "give split=train" in warnings_of(model)
    assert set(fitted_labels(daemon)) == {"cat", "dog"}
    assert daemon.fit(body, **QUICK, split="train")["samples"] == 8
    assert "split=" not in warnings_of(daemon.fit(body, **QUICK, split="all"))
    assert len(inputs(daemon, body, split="valid" if "val" in test else "test")) == 4


def test_a_class_may_be_named_like_a_split(daemon):
    for names in (["car", "train"], ["test_tube", "train_station"]):
        daemon.fit(zipped({f"{names[i % 2]}/{i}.png": image(PIXELS[i]) for i in range(12)}), **QUICK)
        assert sorted(set(fitted_labels(daemon))) == names


def test_auto_scores_the_test_part(daemon):
    pictures, labels = tinted(45)
    given = np.where(np.arange(45) >= 42, (labels + 1) % 3, labels)
    content = {f"{'train' if i < 30 else 'test'}/{given[i]}/{i}.png": image(pictures[i]) for i in range(45)}
    body = zipped({**content, "pred/1.png": image(pictures[0])})
    model = daemon.fit(body, name="m", method="auto", return_features=True)
    right = np.mean(daemon.predict("m", pictures[30:])["labels"] == given[30:])
    assert model["test"] == {"split": "test", "samples": 15, "accuracy": right} and 0.6 < right < 1
    assert model["samples"] == len(model["names"]) == 30
    assert "1 test or validation files have no label" in warnings_of(model)
    assert daemon.call("GET", "/v1/models/m").json()["test"] == model["test"]
    assert daemon.call("POST", "/v1/preview", body, method="auto").json()["test_samples"] == 15


def test_files_and_tables_name_a_split_too(daemon):
    body = zipped({"Pets_TEST.ts": series(DATA[8:], PETS[8:]), "Pets_TRAIN.ts": series(DATA[:8], PETS[:8])})
    assert daemon.fit(body, method="auto")["test"] == {"split": "test", "samples": 4, "accuracy": 1}
    mass = DATA.mean(axis=(1, 2))
    listed = pd.DataFrame({"id": range(12), "mass": mass, "split": 8 * ["train"] + 4 * ["val"]})
    score = daemon.fit(zipped({**files("{i}.png"), "a.csv": table(listed)}), name="m", method="auto")["test"]
    errors = daemon.predict("m", PIXELS[8:])["values"] - mass[8:]
    assert score["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-3)
    assert score["r2"] == pytest.approx(1 - np.mean(errors**2) / mass[8:].var(), rel=1e-3)


@pytest.mark.parametrize("pictures, masks", [("{pet}/{i}.png", "{pet}/{i}_mask.png"),
                                             ("{pet}/images/{i}.png", "{pet}/masks/{i}.png"),
                                             ("images/{pet}/{i}.png", "masks/{pet}/{i}_seg.png")])
def test_masks_are_left_out(daemon, pictures, masks):
    model = daemon.fit(zipped({**files(pictures), **files(masks)}), **QUICK)
    assert fitted_labels(daemon) == sorted(PETS) and "12 images are named as masks" in warnings_of(model)


def test_a_class_may_be_named_mask(daemon):
    content = {f"{kind}/{i}.png": image(PIXELS[i]) for kind in ("mask", "no_mask") for i in range(6)}
    assert daemon.fit(zipped(content), **QUICK)["samples"] == 12


@pytest.mark.parametrize("root", ["/data/", "data//", ".cache/pets/", "../up/", "C:\\data\\"])
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_odd_paths_lose_nothing(daemon, root, pack):
    assert_pets(daemon, pack({**files(root + "{pet}/{i}.png"), root + "cat/.old/1.png": image(PIXELS[1])}))


@pytest.mark.parametrize("kind", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_a_tar_that_was_updated_or_has_long_links(daemon, kind):
    root, out = 120 * "x" + "/", io.BytesIO()
    entries = [(root + "cat/0.png", image(PIXELS[5])), *files(root + "{pet}/{i}.png").items()]
    with tarfile.open(None, "w", out, format=kind) as archive:
        for name, content in entries:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
        link = tarfile.TarInfo(root + "dog/99.png")
        link.type, link.linkname = tarfile.LNKTYPE, root + "dog/1.png"
        archive.addfile(link)
    assert_pets(daemon, out.getvalue(), [*BY_PET, 1])


def test_folders_that_may_be_people_draw_a_warning(daemon):
    content = {**recordings("a/{doing}/{i}.csv"), **recordings("b/{doing}/{i}.csv")}
    assert "those within them repeat" in warnings_of(daemon.fit(zipped(content), **QUICK, window=40))


def nested(depth):
    return zipped({"a.zip": nested(depth - 1), "b.zip": zipped(files("{i}.npy", [1]))} if depth else files("{i}.npy"))


@pytest.mark.parametrize("body, options, words", [
    (zipped({**files("{pet}/{i}.csv"), "dog/5.csv": "1,2\n3,x"}), {}, 'dog/5.csv: row 2, column 2 is "x"'),
    (zipped({**files("{pet}/{i}.npy"), "dog/5.npy": npy(matrices()[0])}), {}, "dog/5.npy is 4 x 3"),
    (zipped({**files("{i}.png"), "labels.csv": table(LISTED[1:])}), {}, "11.png has no label or target in labels.csv"),
    (zipped({**files("{i}.png"), "labels.csv": table(LISTED) + "0.png,dog"}), {}, "other labels in row 14"),
    (zipped({"1.csv": "1,2\n3,4\n5,6", "2.csv": npy(DATA)}), {"window": 2}, "2.csv: window cuts one table"),
    (zipped({**files("{i}.png"), "labels.csv": table(LISTED.assign(label=""))}), {}, "0.png has no label"),
    (zipped({"X.csv": "1,2\n3,4", "y.csv": "1\n2"}), {}, "ambiguous_archive"),
    (npz(left=DATA, right=DATA), {}, "ambiguous_archive"),
    (zipped(files("{pet}/{i}.png")), {"split": "test"}, "no folder or file is named so"),
    (DATA, {"split": "test"}, "unused_option | split"), (nested(5), {}, "too_deep")], ids=range(11))
def test_refusals(daemon, body, options, words):
    assert words in refusal(daemon.call("POST", "/v1/models", body, **options))


def test_the_limit_is_on_all_files_together():
    content = {f"{i % 2}/{i}.npy": npy(np.zeros((100, 100))) for i in range(20)}
    inner = zipped(dict([*content.items()][:5]))
    with Daemon("--max-body", "1M") as daemon:
        for body in (zipped(content), zipped({f"{i}.zip": inner for i in range(4)})):
            assert "body_too_large" in refusal(daemon.call("POST", "/v1/preview", body), 413)
        assert daemon.call("POST", "/v1/preview", inner).json()["samples"] == 5
