"""Image files, against what Pillow reads from them; archives of them; and resizing."""

import csv
import io
import tarfile

import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin

from tests.python.helpers import inputs, matrices, pixels, refusal
from tests.support.daemon import Daemon, npz
from tests.support.files import bitmap, blocky_jpeg, form, image, tarred, zipped

GREY, COLOUR, CLEAR = pixels(6, 10), pixels(6, 10, 3), pixels(6, 10, 4)
DEEP = GREY.astype("u2") * 200 + 7
LUMA = np.array([0.299, 0.587, 0.114])
PALETTE = Image.fromarray(COLOUR).quantize(12)


def as_pillow_shows(file):
    """Upright, on white."""
    shown = np.array(ImageOps.exif_transpose(Image.open(io.BytesIO(file))).convert("RGBA"), float)
    return 255 - (255 - shown[..., :3]) * shown[..., 3:] / 255


def area_average(matrix, rows, cols):
    fine = np.kron(matrix, np.ones((rows, cols)))
    return fine.reshape(rows, len(matrix), cols, -1).mean(axis=(1, 3))


def model_for(daemon, rows, cols, **options):
    daemon.fit(matrices(4, rows, cols), name="m", method="2d2pca", dims=1, **options)


def with_texts(count):
    texts = PngImagePlugin.PngInfo()
    for index in range(count):
        texts.add_text(f"key {index}", "value", zip=index % 2)
    return image(GREY, pnginfo=texts)


FILES = {
    **{f"JPEG {across}x{down}": blocky_jpeg(across, down) for across, down in ((1, 4), (4, 2), (3, 1))},
    "JPEG padding": image(COLOUR, "JPEG").replace(b"\xff\xdb", b"\0\0\0\xff\xdb"),
    "JPEG fill byte": image(COLOUR, "JPEG", 6).replace(b"\xff\xe1", b"\xff\xff\xe1", 1),
    "BMP skipped pixels": bitmap(2, 4, 8, 1, pixels(256, 4).tobytes(), bytes([2, 7, 0, 0, 4, 9, 0, 1])),
    "PNG many texts": with_texts(2000),
    **{f"{kind} {name}": image(content, kind) for kind in ("PNG", "BMP", "PPM", "JPEG")
       for name, content in (("grey", GREY), ("colour", COLOUR))},
    **{f"{kind} {name}": image(content, kind) for kind in ("PNG", "BMP")
       for name, content in (("palette", PALETTE), ("one bit", GREY > 99))},
    "PNG four bits": image(PALETTE, bits=4), "PNG alpha": image(CLEAR), "PNG grey alpha": image(CLEAR[..., :2]),
    "PNG clear entry": image(PALETTE, transparency=3), "PNG clear grey": image(GREY, transparency=int(GREY[0, 0])),
    "PNG turned": image(GREY, orientation=6),
    "JPEG progressive": image(COLOUR, "JPEG", progressive=True),
    "JPEG inks": image(Image.fromarray(COLOUR).convert("CMYK"), "JPEG"),
    **{f"JPEG orientation {turn}": image(COLOUR, "JPEG", turn) for turn in range(1, 9)},
    "BMP 32 bits, top down": bitmap(-6, 10, 32, 0, b"", CLEAR.tobytes()),
    "BMP runs": bitmap(2, 5, 8, 1, pixels(256, 4).tobytes(), bytes([2, 7, 0, 3, 1, 2, 3, 0, 0, 0, 5, 9, 0, 1])),
    "PGM text": b"P2\n# remark\n3 2 15\n0 5 15\n1 2 3\n", "PPM text": b"P3 2 1 255 1 2 3 200 100 0",
}


@pytest.mark.parametrize("name", FILES)
def test_an_image_is_read_as_pillow_shows_it(daemon, name):
    colours = as_pillow_shows(FILES[name])
    for options, expected in (({}, colours @ LUMA), ({"channels": "stack"}, np.hstack(colours.transpose(2, 0, 1)))):
        model_for(daemon, *expected.shape)
        rounding = 1 if "inks" in name else 1e-9
        np.testing.assert_allclose(inputs(daemon, FILES[name], **options), [expected], atol=rounding)


def test_bitmaps_that_pillow_does_not_read(daemon):
    model_for(daemon, 1, 6)
    masks = np.array([0xf800, 0x7e0, 0x1f], "<u4").tobytes()
    reds_and_blues = bitmap(1, 2, 16, 3, masks, np.array([0xf800, 0x001f], "<u2").tobytes())
    assert inputs(daemon, reds_and_blues, channels="stack") == [[[255, 0, 0, 0, 0, 255]]]
    greys = np.repeat(10 * np.arange(16, dtype="u1"), 4).tobytes()
    runs = bitmap(1, 6, 4, 2, greys, bytes([3, 0x12, 0, 3, 0x45, 0x60, 0, 1]))
    assert inputs(daemon, runs) == [[[10, 20, 10, 40, 50, 60]]]


@pytest.mark.parametrize("end", [b"# remark\n", b" # remark\n", b"\n# remark\n"])
def test_a_comment_after_a_pgm_header_is_no_pixels(daemon, end):
    model_for(daemon, 6, 10)
    assert inputs(daemon, b"P5 10 6 255" + end + GREY.tobytes()) == [GREY.tolist()]


def test_sixteen_bits_keep_their_values_unless_the_model_knows_eight(daemon):
    files = {"a.png": image(DEEP), "b.pgm": b"P5 10 6 65535\n" + DEEP.astype(">u2").tobytes()}
    model_for(daemon, 6, 10)
    assert inputs(daemon, zipped(files)) == 2 * [DEEP.tolist()]
    daemon.fit(zipped({"1.png": image(GREY), "2.png": image(255 - GREY)}), name="m")
    np.testing.assert_allclose(inputs(daemon, files["a.png"]), [DEEP / 257])


def test_arrays_with_a_channel_axis_give_what_images_give(daemon):
    stack = pixels(5, 6, 10, 3)
    folder = zipped({f"{i}.png": image(each) for i, each in enumerate(stack)})
    for channels in ("grey", "stack"):
        expected = daemon.fit(folder, name="m", channels=channels, return_features=True)["features"]
        for array, options in ((stack, {}), (stack.transpose(0, 3, 1, 2), {}),
                               (stack.transpose(1, 2, 3, 0), {"sample_axis": "last"})):
            assert daemon.fit(array, channels=channels, return_features=True, **options)["features"] == expected
        assert daemon.transform("m", stack).tolist() == daemon.transform("m", folder).tolist() == expected
        assert daemon.transform("m", stack[2]).tolist() == expected[2:3]
    assert "channels=grey or channels=stack" in refusal(daemon.call("POST", "/v1/models", stack))


LONG = "é" * 60
NAMES = [f"set/{folder}/{number}.png" for folder in ("s2", "s10", LONG) for number in (1, 2, 10)]
PICTURES = dict(zip(NAMES, pixels(9, 6, 10)))
CLUTTER = {"__MACOSX/set/._1.png": b"x", "set/.DS_Store": b"x", "set/s2/Thumbs.db": b"x", "set/README.md": b"x",
           "set/s2/._2.png": b"x"}
FOLDER = {**CLUTTER, **{name: image(PICTURES[name]) for name in sorted(NAMES)}}
PACKED = {"zip": zipped(FOLDER), "tar": tarred(FOLDER),
          "tar.gz": tarred(FOLDER, mode="w:gz", format=tarfile.GNU_FORMAT),
          "old tar": tarred(FOLDER, format=tarfile.USTAR_FORMAT),
          "zip in a form": form([("file", "a.zip", zipped(FOLDER))]),
          "form": form(("file", name, FOLDER[name]) for name in [*CLUTTER, *NAMES])}


@pytest.mark.parametrize("kind", PACKED)
def test_folders_name_the_classes_and_replies_name_the_files(daemon, kind):
    model = daemon.fit(PACKED[kind], name="m", method="mnda", views="cells", return_features=True)
    assert (model["classes"], model["names"]) == (["s10", "s2", LONG], NAMES)
    assert not any("passed over" in warning for warning in model["warnings"])
    reply = daemon.predict("m", PACKED[kind], return_inputs=9)
    assert (reply["names"], reply["labels"]) == (NAMES, [name.split("/")[1] for name in NAMES])
    assert reply["inputs"] == [PICTURES[name].tolist() for name in NAMES]
    for route in ("transform", "predict"):
        table = daemon.call("POST", f"/v1/models/m/{route}", PACKED[kind], {"Accept": "text/csv"}).body.decode()
        assert [row[0] for row in csv.reader(io.StringIO(table))] == ["name", *NAMES]


@pytest.mark.parametrize("names, labels", [
    (["train/a/1", "train/b/1", "test/a/1", "test/b/1"], ["a", "b", "a", "b"]),
    (["a/x/1", "a/y/1", "b/x/1", "b/y/1"], ["a", "a", "b", "b"]),
    (["all/1", "all/2", "all/3", "all/4"], None), (["train/1", "train/2", "test/1", "test/2"], None)])
def test_which_folders_are_classes(daemon, names, labels):
    daemon.fit(zipped({name: image(each) for name, each in zip(names, pixels(4, 6, 10))}), name="m", method="2d2pca")
    assert daemon.call("GET", "/v1/models/m/sample").json().get("labels") == labels


GOOD = {"a/1.png": image(GREY), "b/1.png": image(255 - GREY)}
DAMAGED = {name: FILES[name][:-20] for name in ("PNG colour", "JPEG colour", "BMP colour", "PPM colour")}


@pytest.mark.parametrize("name, content, words", [
    *(("b/2.png", content, f"b/2.png cannot be read as a {kind.split()[0]} image")
      for kind, content in DAMAGED.items()),
    ("b/2.jpg", b"", "b/2.jpg is not a PNG"), ("b/2.gif", image(GREY, "GIF"), "b/2.gif is a GIF image"),
    ("b/2.png", b"version https://git-lfs.github.com/spec/v1\n", "b/2.png is a Git LFS pointer"),
    ("b/2.png", image(GREY[1:]), "b/2.png is 5 x 10, but a/1.png is 6 x 10; give resize"),
    ("2.png", image(GREY), "2.png is in no class folder")], ids=range(9))
def test_the_image_at_fault_is_named(daemon, name, content, words):
    assert words in refusal(daemon.call("POST", "/v1/models", zipped({**GOOD, name: content})))


def test_other_files_are_passed_over_with_a_warning_and_a_cut_archive_is_refused(daemon):
    assert "notes.csv" in " ".join(daemon.fit(zipped({**GOOD, "notes.csv": "a,b"}), method="mnda")["warnings"])
    for end in (700, 1024):
        assert "cut off" in refusal(daemon.call("POST", "/v1/models", tarred(GOOD)[:end]))


def test_stated_sizes_are_checked_before_anything_is_allocated():
    with Daemon("--max-memory", "40M") as daemon:
        for file in (bitmap(60000, 60000, 8, 1, bytes(4), b"\0\1"), b"P5 60000 60000 255\n"):
            assert "--max-matrix" in refusal(daemon.call("POST", "/v1/models", file, resize=8), 413)
        for kind in ("PNG", "JPEG"):
            refusal(daemon.call("POST", "/v1/models", image(np.zeros((4000, 4000, 3), "u1"), kind)), 507)


@pytest.mark.parametrize("shape", [(4, 3), (1, 1), (7, 300), (20, 701), (5, 600)])
def test_resize_is_an_area_average_and_takes_any_shape(daemon, shape):
    train, unseen = matrices(6, 5, 600), matrices(2, 3, 11)
    expected = [np.array([area_average(matrix, *shape) for matrix in part]) for part in (train, unseen)]
    daemon.fit(expected[0], name="by-hand", method="2d2pca", dims=1, standardize="rows")
    model = daemon.fit(train, name="m", method="2d2pca", dims=1, standardize="rows", resize="%d,%d" % shape)
    daemon.call("POST", "/v1/models/copy/import", daemon.call("GET", "/v1/models/m/export").body).expect(201)
    assert model["options"]["resize"] == [*shape]
    for given, resized in zip((train, unseen), expected):
        np.testing.assert_allclose(daemon.transform("copy", given), daemon.transform("by-hand", resized), atol=1e-9)
    assert (daemon.transform("m", unseen[0]) == daemon.transform("m", unseen)[:1]).all()


def test_photographs_of_any_size_and_lists_of_unequal_matrices(daemon):
    pictures = [pixels(9 + i, 20 - i) for i in range(4)]
    folder = zipped({f"{i}.png": image(each) for i, each in enumerate(pictures)})
    features = daemon.fit(folder, name="m", resize="4,5", return_features=True)["features"]
    np.testing.assert_allclose(inputs(daemon, folder), [area_average(each, 4, 5) for each in pictures])
    assert daemon.transform("m", npz(X=pictures[1][None])).tolist() == features[1:2]
    listed = [each.tolist() for each in pictures]
    assert daemon.fit({"matrices": listed, "resize": [4, 5], "return_features": True})["features"] == features
    assert daemon.transform("m", "\n".join(map(str, listed))).tolist() == features
    assert daemon.call("GET", "/v2/models/m").json()["inputs"][0]["shape"] == [-1, -1, -1]
    assert "fit with resize" in refusal(daemon.call("POST", "/v1/models", listed))
    assert "matrices[0][1] has 1 number" in refusal(daemon.call("POST", "/v1/models/m/transform", [[[1, 2], [3]]]))
    assert "--max-matrix" in refusal(daemon.call("POST", "/v1/models", matrices(), resize=9000), 413)
