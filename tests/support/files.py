"""Files as other programs write them."""

from __future__ import annotations

import io
import struct
import tarfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.io.wavfile
from PIL import Image

from tests.support.data import Array

ORIENTATION_TAG = 0x112


def image(pixels: Any, kind: str = "PNG", orientation: int = 0, **options: Any) -> bytes:
    """From an array, or from one of Pillow's images."""
    picture, out = Image.fromarray(pixels) if isinstance(pixels, np.ndarray) else pixels, io.BytesIO()
    if orientation:
        options["exif"] = Image.Exif()
        options["exif"][ORIENTATION_TAG] = orientation
    picture.save(out, kind, **options)
    return out.getvalue()


def bitmap(rows: int, cols: int, bits: int, coding: int, table: bytes, data: bytes) -> bytes:
    """The kinds of BMP that Pillow does not write. `table` is the palette or the masks."""
    header = struct.pack("<IiiHHI20x", 40, cols, rows, 1, bits, coding)
    return b"BM" + struct.pack("<I4xI", 54 + len(table) + len(data), 54 + len(table)) + header + table + data


def blocky_jpeg(across: int, down: int) -> bytes:
    """One unit of flat blocks, with a sampling that Pillow does not write."""
    def segment(marker: int, content: bytes) -> bytes:
        return struct.pack(">BBH", 0xff, marker, len(content) + 2) + content
    size, end_of_block = 3, "0"
    bits = "".join(f"{size:04b}{4 + block % 4:03b}{end_of_block}" for block in range(across * down + 2))
    frame = struct.pack(">BHHB9B", 8, 8 * down, 8 * across, 3, 1, across << 4 | down, 0, 2, 0x11, 0, 3, 0x11, 0)
    codes = bytes([0, 0, 0, 0, 12, *12 * [0], *range(12), 0x10, 1, *15 * [0], 0])
    head = segment(0xdb, bytes([0, *64 * [16]])) + segment(0xc0, frame) + segment(0xc4, codes)
    scan = segment(0xda, bytes([3, 1, 0, 2, 0, 3, 0, 0, 63, 0])) + int(bits, 2).to_bytes(len(bits) // 8, "big")
    return b"\xff\xd8" + head + scan + b"\xff\xd9"


def zipped(files: Mapping[str, bytes | str], compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def tarred(files: Mapping[str, bytes], mode: str = "w", **options: Any) -> bytes:
    out = io.BytesIO()
    with tarfile.open(None, mode, out, **options) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return out.getvalue()


def form(parts: Iterable[tuple[str, str | None, bytes]]) -> bytes:
    """Each part is its field's name, its file's name if it is a file, and its content."""
    body = b""
    for field, name, content in parts:
        file = "" if name is None else f'; filename="{name}"'
        body += f'--b\r\nContent-Disposition: form-data; name="{field}"{file}\r\n\r\n'.encode() + content + b"\r\n"
    return body + b"--b--\r\n"


def mat(compress: bool = True, **arrays: Any) -> bytes:
    out = io.BytesIO()
    scipy.io.savemat(out, arrays, do_compression=compress)
    return out.getvalue()


def cells(items: Iterable[Any]) -> Array:
    """What MATLAB calls a cell array."""
    listed = list(items)
    array = np.empty(len(listed), object)
    for index, item in enumerate(listed):
        array[index] = item
    return array


def series(matrices: Iterable[Array], labels: Iterable[Any]) -> str:
    """The UEA archive's .ts."""
    cases = (":".join([*(",".join(map(str, channel)) for channel in matrix), str(label)])
             for matrix, label in zip(matrices, labels))
    return "@problemName made\n# a remark\n@timeStamps false\n@classLabel true a b\n@data\n" + "\n".join(cases)


def wav(samples: Array, rate: int = 16000) -> bytes:
    """In the samples' own type, with a column a channel."""
    out = io.BytesIO()
    scipy.io.wavfile.write(out, rate, samples)
    return out.getvalue()


def write_files(folder: Path, files: Mapping[str, bytes]) -> Path:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
