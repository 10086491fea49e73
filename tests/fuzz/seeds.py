"""Writes a starting corpus for each fuzz target into the folder given."""

from __future__ import annotations

import gzip
import json
import sys
import tarfile
import zlib
from pathlib import Path

import numpy as np

from tests.support.daemon import ROOT, npy, npz
from tests.support.files import bitmap, cells, image, mat, series, tarred, wav, zipped

STACK = np.arange(24).reshape(4, 2, 3)
# The first two bytes of an input pick the options: see fuzz.c.
TRANSFORM, FIT, FIT_ROWS, FIT_LABELLED_ROWS = b"\x00\x00", b"\x10\x00", b"\x11\x00", b"\x51\x00"
FIT_WINDOWS, FIT_RESIZED, FIT_AUTO, FIT_RESAMPLED = b"\x90\x03", b"\x10\x04", b"\x14\x80", b"\x12\x81"


def form(*parts: tuple[str, bytes]) -> bytes:
    between = b"\r\n--b\r\nContent-Disposition: form-data; name="
    return between.join(name.encode() + b"\r\n\r\n" + content for name, content in parts) + b"\r\n--b--\r\n"


def file_seeds() -> dict[str, list[bytes]]:
    """Without the prefix that each target adds."""
    grey, colour = STACK[0].astype("u1"), STACK.reshape(2, 3, 4).astype("u1")
    bitmaps = [image(each, kind) for each in (grey, colour[..., :3]) for kind in ("BMP", "PPM")]
    bitmaps += [bitmap(2, 3, 8, 1, bytes(40), bytes([3, 7, 0, 0, 0, 3, 1, 2, 3, 0, 0, 1])), b"P2 3 2 999 1 2 3 4 5 6"]
    folder = {"a/1.pgm": bitmaps[1], "b/10.pgm": bitmaps[1], "b/.x": b""}
    files = {
        "png": [image(each, orientation=6)[4:] for each in (grey, colour, grey.astype("u2"), grey > 2)],
        "jpeg": [image(grey, "JPEG", 6)[3:], image(colour[..., :3], "JPEG", progressive=True)[3:]],
        "bitmap": bitmaps,
        "matlab": [mat(packed, X=data, y=labels)[8:] for packed in (False, True) for data, labels in (
            (STACK, np.eye(4)), (cells(STACK), cells("abab")), (STACK.reshape(6, 4), np.array(6 * ["ab"])))],
        "tar": [tarred(content, format=kind)[:3584] for kind in (tarfile.PAX_FORMAT, tarfile.GNU_FORMAT)
                for content in (folder, {"x" * 110 + ".csv": b"1,2\n3,4"})],
        "zip": [zipped({"a.zip": zipped(folder, 0), "b.tgz": tarred(folder, "w:gz")}, 0)[4:],
                zipped(folder, 0)[4:], npz(x_train=STACK, y_train=np.eye(4), x_test=STACK[..., None])[4:]],
        "sound": [wav(np.arange(240).reshape(-1, 2).astype(kind), 2000)[4:] for kind in ("u1", "i2", "f4")],
        "series": [series(STACK, "abab").encode()[13:]],
    }
    return {target: [mode + file for file in own for mode in (FIT, FIT_RESIZED)] for target, own in files.items()}


def collection_seeds() -> list[bytes]:
    log = b"time,a,b\n" + b"".join(b"%d,%d,%d\n" % (2 * i, i * i % 7, i % 3) for i in range(18))
    picture = b"P2 3 2 9 1 2 3 4 5 6"
    collections = [
        {b"train/a/1.csv": log, b"train/b/2.csv": log, b"test/a/3.csv": log.replace(b"4,4", b"4,")},
        {b"1.pgm": picture, b"2.pgm": picture, b"1_mask.pgm": picture,
         b"labels.csv": b"file,label,subject,split\n1,a,x,train\n2.pgm,b,y,val"},
        {b"images/1.pgm": picture, b"masks/1.pgm": picture, b"a.json": b'{"1.pgm": 2.5}'}]
    return [mode + b"\f".join(name + b"\n" + content for name, content in files.items())
            for files in collections for mode in (FIT, FIT_AUTO, FIT_RESAMPLED)]


def seeds() -> dict[str, list[bytes]]:
    request = json.dumps({"name": "a", "dims": [2, "auto"], "kernel": ["laplace"], "labels": [1, "b", 1.0, True],
                          "matrices": (STACK / 7).tolist(), "return_features": True}).encode()
    lines = b"\n".join(json.dumps({"matrix": matrix.tolist(), "label": 1, "group": "a"}).encode() for matrix in STACK)
    tables = [b"Title\r\n\r\n,label,a,b,c,d,e,f\r\n0,x,1,2,3,4,5,6\r\n1,\"y\"\"\",1.5,2,3,4,NA,6\r\n",
              b"sep=;\n1,5;2;3\n1.234,5;\xe2\x88\x925;6\n", b"0\t1\t2\t3\t4\t5\n1.0\t2.0\t3.0\t4.0\t5.0\t6.0\n",
              b'"a" "b" "c"\n"1" 1 2 3\n"2" 4 5 6', "caf\xe9,b,c\n1,2,3\n4,5,6".encode("utf-16")]
    tables += [b"a,a,b,b\n0,1,0,1\n.5,2,3,4\n,,,\n1,2,3,4", b"label,pixels\nx,1 2 3 4 5 6\ny,6 5 4 3 2 1",
               b"time,a,label\n" + b"".join(b"%d,%d,%d\n" % (i, i % 3, i // 5) for i in range(20))]
    dated = b"".join(b"1/2/26 0:0%d:%02d,%d,,k;\n" % (i // 9, i, i % 5) for i in range(20))
    tables.append(b"when,a,b,label\ns,g,g,-\n" + dated)
    frames = [b'{"columns":["a",1],"index":[0,1],"data":[[1,2],[3,4.5]]}', b'{"a":{"0":1,"1":2},"b":{"0":null}}',
              b'[{"a":1,"b":2},{"a":3,"b":"4"}]', b'{"schema":{"primaryKey":["a"]},"data":[{"a":1,"b":2}]}',
              b"[[[1,2]],[[3],[4]]]"]
    idx = b"\x08\x03" + np.array(STACK.shape, ">u4").tobytes() + STACK.astype("u1").tobytes()
    files = [npz(X=STACK, y=np.array(list("abab")), groups=[1, 1, 2, 2]), gzip.compress(request),
             zlib.compress(tables[0]), lines]
    label_files = [npy(np.array(list("abab"))), npy(np.arange(4.0)), b"label\n1\n2\n1\n2", b"[1,2,1,2]"]
    tensor = {"name": "matrices", "shape": [1, 2, 3], "datatype": "FP16"}
    binary = json.dumps({"inputs": [{**tensor, "parameters": {"binary_data_size": 12}}]}).encode()
    plain = json.dumps({"id": "a", "inputs": [{**tensor, "data": [1, 2.5, True, 4, 5, 6]}],
                        "outputs": [{"name": "features", "parameters": {"binary_data": True}}]}).encode()
    return {
        "json": [FIT + request, FIT + lines, TRANSFORM + json.dumps(STACK.tolist()).encode(),
                 *(FIT_RESIZED + frame for frame in frames)],
        "csv": [mode + table for table in tables
                for mode in (TRANSFORM, FIT_ROWS, FIT_LABELLED_ROWS, FIT_WINDOWS, FIT_RESAMPLED)],
        "collection": collection_seeds(),
        "timestamp": [b"2026-01-02T03:04:05.678+01:00", b"1/2/26 3:04 PM", b"2.1.2026", b"0 days 00:00:01.5"],
        "npy": [FIT + npy(array)[6:] for array in (STACK.astype(">f2"), STACK.T, STACK[..., None] > 3)],
        "idx": [FIT + idx, TRANSFORM + idx],
        "multipart": [FIT + form(('"dims"', b"[2,2]"), ('"file"', file)) for file in files]
        + [FIT + form(('"labels"; filename="l"', labels), ('"file"', npy(STACK))) for labels in label_files],
        "inference": [b"\xff" + plain, bytes([len(binary)]) + binary + bytes(12), b"\x00" + bytes(48)],
        "features": [json.dumps({"model": "m", "version": 2, "features": STACK.tolist()}).encode(), npy(STACK),
                     npz(features=STACK[0].ravel()), b"id,a,b,c,d,e,f\nx,1,2,3,4,5,6\n"],
        "model": [path.read_bytes() for path in sorted((ROOT / "tests/models").glob("*/*.mnpca"))],
    }


def main() -> None:
    for target, inputs in {**seeds(), **file_seeds()}.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for index, content in enumerate(inputs):
            (folder / f"seed-{index}").write_bytes(content)


if __name__ == "__main__":
    main()
