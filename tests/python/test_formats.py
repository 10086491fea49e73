"""Every format gives what clean JSON gives, for fit and for transform."""

import gzip
import io
import json
import zipfile
import zlib

import numpy as np
import pandas as pd
import pytest

from tests.python.helpers import refusal, run
from tests.support.daemon import npy, npz
from tests.support.data import FASHION, fashion

X = np.random.default_rng(0).integers(0, 100, (8, 2, 3))
FRACTIONS = X * 20.25 - 700
LABELS = 4 * ["café", 'a,"b"']
COLUMNS = [f"pixel{i}" for i in range(1, 7)]
FRAME = pd.DataFrame(FRACTIONS.reshape(8, 6), columns=COLUMNS)
LABELLED = pd.concat([pd.Series(LABELS, name="label"), FRAME], axis=1)
TEXT = json.dumps({"matrices": X.tolist()})
FLAT, BY_NAME = {"shape": "2,3"}, {"shape": "2,3", "label_column": "label"}


def written(write, *arguments, **options):
    out = io.BytesIO()
    write(out, *arguments, **options)
    return out.getvalue()


def idx(array, code):
    return bytes([0, 0, code, array.ndim]) + np.array(array.shape, ">u4").tobytes() + array.tobytes()


def zipped(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
        archive.writestr("__MACOSX/._" + name, "")
    return out.getvalue()


def records(**more):
    return [{"id": i, "matrix": matrix.tolist(), "label": label, **more}
            for i, (matrix, label) in enumerate(zip(X, LABELS))]


def lines(values, ending="\n"):
    return "".join(json.dumps(value, ensure_ascii=False) + ending for value in values)


UNLABELLED = {
    "json with a mark": (b"\xef\xbb\xbf" + TEXT.encode(), X, {}),
    **{f"json in {code}": (TEXT.encode(code), X, {}) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "json indented": (json.dumps(FRACTIONS.tolist(), indent=2).replace("\n", "\r\n"), FRACTIONS, {}),
    "json quoted": (json.dumps(FRACTIONS.astype(str).tolist()), FRACTIONS, {}),
    "json escaped key": (TEXT.replace("matrices", r"matri\u0063es"), X, {}),
    "json flat": ({"matrices": X.reshape(8, 6).tolist(), "shape": [2, 3]}, X, {}),
    "json from R": ({"matrices": X.transpose(1, 2, 0).tolist(), "sample_axis": ["last"]}, X, {}),
    "json lines": (lines(X.tolist(), "\r\n\r\n"), X, {}),
    "json lines flat": (lines(X.reshape(8, 6).tolist()), X, FLAT),
    **{f"npy {order}{kind}": (X.astype(order + kind), X, {})
       for order in "<>" for kind in ("u1", "u2", "u4", "u8", "f2", "f4", "f8")},
    **{f"npy {order}{kind}": ((X - 50).astype(order + kind), X - 50, {})
       for order in "<>" for kind in ("i1", "i2", "i4", "i8")},
    "npy bool": (X > 50, 1 * (X > 50), {}),
    "npy tiny halves": ((X * -2.0 ** -20).astype("f2"), X * -2.0 ** -20, {}),
    **{f"npy version {v}": (written(np.lib.format.write_array, X, (v, 0)), X, {}) for v in (1, 2, 3)},
    "npy fortran": (np.asfortranarray(X), X, {}),
    "npy fortran flat": (np.asfortranarray(X.reshape(8, 6)), X, FLAT),
    "npy channel last": (X[..., None], X, {}),
    "npy channel first": (X[:, None], X, {}),
    "npy from MATLAB": (np.asfortranarray(X.transpose(1, 2, 0)[:, :, None]), X, {"sample_axis": "last"}),
    "npy flat columns": (X.reshape(8, 6).T.copy(), X, {**FLAT, "sample_axis": "last"}),
    "npz single": (written(np.savez, X), X, {}),
    "npz deflated": (written(np.savez_compressed, matrices=X), X, {}),
    "idx": (idx(X.astype("u1"), 8), X, {}),
    "idx floats": (idx(FRACTIONS.astype(">f4"), 13), FRACTIONS, {}),
    "gzip": (gzip.compress(npy(X)), X, {}),
    "gzip members": (gzip.compress(TEXT[:50].encode()) + gzip.compress(TEXT[50:].encode()), X, {}),
    "gzip twice": (gzip.compress(gzip.compress(TEXT.encode())), X, {}),
    "zlib": (zlib.compress(TEXT.encode()), X, {}),
    "raw deflate": (zlib.compress(TEXT.encode())[2:-4], X, {}),
    "zipped csv": (zipped("data.csv", FRAME.to_csv(index=False)), FRACTIONS, FLAT),
    "csv bare": (FRAME.to_csv(index=False, header=False), FRACTIONS, FLAT),
    "csv pandas index": (FRAME.to_csv(), FRACTIONS, FLAT),
    "csv saved twice": (pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(), FRACTIONS, FLAT),
    "csv numbered header": (pd.DataFrame(FRAME.values).to_csv(index=False), FRACTIONS, FLAT),
    "csv numbered header and index": (pd.DataFrame(X.reshape(8, 6)).to_csv(), X, FLAT),
    "csv header given": (pd.DataFrame(X.reshape(8, 6)).to_csv(index=False), X, {**FLAT, "header": True}),
    "csv all quoted": (FRAME.to_csv(quoting=1, lineterminator="\r\n"), FRACTIONS, FLAT),
    "csv R write.table": (FRAME.rename(index=str).to_csv(sep=" ", index_label=False, quoting=2), FRACTIONS, FLAT),
    "csv savetxt": (written(np.savetxt, FRAME.values, header="made by numpy"), FRACTIONS, FLAT),
    "csv german": ("sep=;\r\n" + FRAME.to_csv(sep=";", decimal=",", index=False), FRACTIONS, FLAT),
    "csv quoted commas": (FRAME.to_csv(decimal=",", index=False), FRACTIONS, FLAT),
    "csv grouped": (FRAME.to_csv(float_format="{:,.2f}".format, index=False), FRACTIONS, FLAT),
    "csv title and blanks": ("Export, 2026\n,,,,,\n\n" + FRAME.to_csv(index=False, lineterminator=",\n\n"),
                             FRACTIONS, FLAT),
    "csv remarks": (FRAME.assign(file="a.png", note="").to_csv(index=False), FRACTIONS, FLAT),
    "tsv from Excel": (FRAME.to_csv(sep="\t", index=False, lineterminator="\r").encode("utf-16"), FRACTIONS, FLAT),
}
WITH_LABELS = {
    "json lines": (lines(records(remark="x")), X, {}),
    "json lines in cp1252": (lines(records()).encode("cp1252"), X, {}),
    "json records": (json.dumps(records(), indent=1), X, {}),
    "npz": (npz(matrices=X, labels=np.array(LABELS)), X, {}),
    "npz bytes": (npz(X=X, y=np.char.encode(LABELS, "utf-8")[:, None]), X, {}),
    "npz big-endian": (npz(X=X, y=np.array(LABELS, ">U6"), extra=X), X, {}),
    "csv": (LABELLED.to_csv(), FRACTIONS, BY_NAME),
    "csv in cp1252": (LABELLED.to_csv(sep=";", decimal=",", index=False).encode("cp1252"), FRACTIONS, BY_NAME),
    "csv last column": (FRAME.assign(y=LABELS).to_csv(header=False, index=False), FRACTIONS,
                        {**FLAT, "label_column": -1}),
}


def training_features(daemon, body, **query):
    return daemon.fit(body, name="m", method="2d2pca", dims=2, return_features=True, **query)["features"]


@pytest.mark.parametrize("case", [*UNLABELLED, *(f"labelled {name}" for name in WITH_LABELS)])
def test_the_same_features_as_clean_json(daemon, case):
    body, expected, query = UNLABELLED.get(case) or WITH_LABELS[case.removeprefix("labelled ")]
    clean = training_features(daemon, {"matrices": expected.tolist()})
    assert training_features(daemon, body, **query) == clean
    assert daemon.call("GET", "/v1/models/m/sample").json().get("labels") == (None if case in UNLABELLED else LABELS)
    query = {name: value for name, value in query.items() if name != "shape"}
    reply = daemon.call("POST", "/v1/models/m/transform", body, return_inputs=8, **query).expect(200).json()
    assert (reply["inputs"], reply["features"]) == (expected.tolist(), clean)


@pytest.mark.parametrize("body", [
    "1,2,3\n4,5,7\n", "a;b;c\r\n1,0;2;3\r\n4;5;7", ",0,1,2\n0,1,2,3\n1,4,5,7", "0,1,2\n1,2,3\n4,5,7", "1 2 3\n4  5 7",
    "1,2,3,4,5,7", "[1,2,3,4,5,7]", '{"matrix": [[1,2,3],[4,5,7]]}', np.array([[1, 2, 3], [4, 5, 7]])[..., None]])
def test_one_matrix(daemon, body):
    training_features(daemon, X)
    reply = daemon.call("POST", "/v1/models/m/transform", body, return_inputs=5).expect(200).json()
    assert reply["inputs"] == [[[1, 2, 3], [4, 5, 7]]]


REFUSED = {
    "missing_value | row 3, column 2 | row 3, column 2 is empty": ("a,b,c\n1,2,3\n4,,6", {}),
    'missing_value | row 1, column 3 | row 1, column 3 is "NA"': ("1,2,NA\n4,5,6", {}),
    "missing_value | row 1, column 3 | row 1, column 3 is empty": ("1,2,\n4,5,6", {}),
    "missing_value | row 2, column 2": ("a,b,c,d,e,f\n1,,3,4,5,6\n1,2,3,4,5,6", FLAT),
    'not_a_number | row 1, column 2 | row 1, column 2 is "x"': ("1,x,3\n4,5,6", {}),
    "ragged_matrix | row 4 | row 4 has 2 cells, expected 3": ("1,2,3\n\n4,5,6\n7,8", {}),
    "but the decimal mark is a comma": ("1,5;2;3\n4.5;5;6", {}),
    "ambiguous_number | row 1, column 1": ("1,234\t2\t3\n4\t5\t6", {}),
    "may be a header or data": (pd.DataFrame(X.reshape(8, 6)).to_csv(index=False), FLAT),
    'out of order at "pixel5"': (FRAME[COLUMNS[::-1]].to_csv(index=False), FLAT),
    "row 10 is a total": (LABELLED.to_csv(index=False) + "Total,1,2,3,4,5,6", BY_NAME),
    "give label_column": (LABELLED.to_csv(index=False), FLAT),
    "name it in label_column": (FRAME.assign(label=1).to_csv(index=False), FLAT),
    "no header has that name": (FRAME.to_csv(), BY_NAME),
    "give shape=rows,columns": (FRAME.to_csv(), {}),
    "never closed": ('1,2,3\n4,"5,6', {}),
    "label_column is for CSV": (X, {"label_column": "a"}),
    "dtype object": (X.astype(object), {}),
    "is complex": (X * 1j, {}),
    "array of strings": (X.astype(str), {}),
    "non_finite_value | matrices[2][1][0]": (np.where(np.arange(48).reshape(8, 2, 3) == 15, np.nan, X), {}),
    "channel axis must have length 1": (np.zeros((4, 2, 2, 3)), {}),
    "is it cut off": (npy(X)[:-1], {}),
    "empty_array": (np.zeros((0, 2, 3)), {}),
    "holds a.npy, b.npy": (npz(a=X, b=X), {}),
    "holds X.npy, classes.npy": (npz(X=X, classes=X[:, 0, 0]), {}),
    "labels is given twice": (npz(X=X, y=np.arange(8) % 2), {"labels": "1,2"}),
    "malformed_zip": (npz(X=X)[:-30], {}),
    "compressed body is cut off": (gzip.compress(TEXT.encode())[:-9], {}),
    "an Excel workbook": (zipped("xl/workbook.xml", ""), {}),
    "a PNG image": (b"\x89PNG\r\n\x1a\n" + bytes(30), {}),
    "Markdown fence": ("```json\n" + TEXT, {}),
    "options go in the query": (lines(records(dims=2)), {}),
    "ragged_matrix | matrices[2][1]": ("[[1,2],[3,4]]\n[[1,2],[3,5]]\n[[1,2],[3]]", {}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_wrong_or_ambiguous_is_named(daemon, words):
    body, query = REFUSED[words]
    assert words in refusal(daemon.call("POST", "/v1/models", body, **query))


def test_options_as_other_languages_write_them(daemon):
    model = daemon.fit({"matrices": X.tolist(), "name": ["boxed"], "dims": [[2.0], "1"], "rank": [2.0], "seed": None,
                        "kernel": ["Laplace"], "labels": 2 * [[1], 1.0, " a", "a "], "return_features": [True]})
    assert (model["name"], model["output_shape"], model["options"]["kernel"]) == ("boxed", [2, 1], 2 * ["laplace"])
    assert daemon.call("GET", "/v1/models/boxed/sample").json()["labels"] == 2 * ["1", "1", "a", "a"]


def test_chunked_and_declared_compression(daemon):
    packed = gzip.compress(TEXT.encode())
    clean = training_features(daemon, TEXT)
    reply = daemon.call("POST", "/v1/models/m/transform", iter([packed[:7], packed[7:]]), {"Content-Encoding": "gzip"})
    assert reply.expect(200).json()["features"] == clean
    assert "gzip or deflate" in refusal(daemon.call("POST", "/v1/models", TEXT, {"Content-Encoding": "br"}))


@pytest.mark.parametrize("labels", [gzip.compress(idx(np.arange(8, dtype="u1") % 2, 8)), npy(np.arange(8.0) % 2),
                                    b"label\r\n" + 4 * b'0\r\n"1"\r\n', b"[0,1,0,1,0,1,0,1]"])
def test_curl_sends_a_form(daemon, tmp_path, labels):
    (tmp_path / "x.csv").write_text(FRAME.to_csv())
    (tmp_path / "y").write_bytes(labels)
    reply = run("curl", "-sS", "--fail-with-body", "-F", "file=@x.csv", "-F", "labels=@y", "-F", "shape=2,3",
                "-F", "name=form", f"{daemon.url}/v1/models?method=2d2pca&dims=2&return_features", cwd=tmp_path)
    assert json.loads(reply.stdout)["features"] == training_features(daemon, FRACTIONS)
    assert daemon.call("GET", "/v1/models/form/sample").json()["labels"] == 4 * ["0", "1"]


def test_curl_sends_fashion_mnist_as_it_ships(daemon):
    reply = run("curl", "-sS", "--fail-with-body", "--data-binary", f"@{FASHION}/t10k-images-idx3-ubyte.gz",
                f"{daemon.url}/v1/models?method=2d2pca&dims=2&return_features=true")
    assert json.loads(reply.stdout)["features"] == training_features(daemon, fashion("t10k")[0])


@pytest.mark.concurrent
def test_a_text_large_enough_to_be_shared_among_threads_and_freed_as_it_is_read(daemon):
    data = np.random.default_rng(1).normal(size=(1500, 28, 28))
    body = json.dumps({"seed": 1, "matrices": data.tolist(), "flatten": True})
    assert training_features(daemon, body) == training_features(daemon, data, flatten=True)
    assert f"at byte {len(body) - 1}" in refusal(daemon.call("POST", "/v1/models", body[:-1] + "]"))
    cell = repr(data[900, 3, 4])
    for damage, place in (("null", "[900][3][4] is null"), ("1, 2", "[900][3] has 29"), ("1], [2", "[900][3] has 5")):
        assert place in refusal(daemon.call("POST", "/v1/models", body.replace(cell, damage)))


def test_replies_in_json_npy_and_csv_hold_the_same_bits(daemon):
    version = daemon.fit(FRACTIONS, name="m", dims="2,3")["version"]
    features = daemon.transform("m", FRACTIONS)
    assert daemon.call("POST", "/v1/models/m/transform", FRACTIONS).json()["features"] == features.tolist()
    assert daemon.transform("m", FRACTIONS, flatten=True).tolist() == features.reshape(8, 6).tolist()
    reply = daemon.call("POST", "/v1/models/m/transform", FRACTIONS, {"Accept": "application/json;q=0.5, text/csv"})
    table = pd.read_csv(io.BytesIO(reply.body), float_precision="round_trip")
    assert (table.columns[4], reply.headers["MNPCA-Version"]) == ("feature_1_1", str(version))
    assert table.values.tolist() == features.reshape(8, 6).tolist()
