"""Sound files as log-mel spectrograms."""

import ctypes
import ctypes.util

import numpy as np
import pytest
import scipy.signal

from tests.python.helpers import inputs, matrices, read, refusal, warnings_of
from tests.support.files import wav, zipped

QUICK = {"name": "m", "method": "2d2pca", "dims": 1}
BANDS = 40


def tone(hertz, seconds=0.5, rate=16000, seed=0, noise=0.03):
    steps = np.arange(int(seconds * rate))
    return 0.3 * np.sin(2 * np.pi * hertz * steps / rate) + noise * matrices(1, 1, len(steps), seed)[0, 0]


def clips(rate=16000, longer=0.0):
    return zipped({f"{name}/{i}.wav": wav(tone(hertz + 9 * i, 0.5 + longer * i, rate, i), rate)
                   for name, hertz in (("high", 900), ("low", 300)) for i in range(6)})


def log_mel(samples, rate):
    frame, hop = int(0.025 * rate), int(0.01 * rate)
    hertz, _, power = scipy.signal.spectrogram(samples, rate, "hann", frame, frame - hop, 1 << (frame - 1).bit_length(),
                                               detrend=False, scaling="spectrum")
    edges = 700 * ((1 + rate / 1400) ** np.linspace(0, 1, BANDS + 2) - 1)
    triangles = np.array([np.interp(hertz, edges[band:band + 3], [0, 1, 0]) for band in range(BANDS)])
    return 10 * np.log10(triangles @ power + 1e-10)


def flac(samples, folder):
    """As libsndfile writes it, from 16-bit samples."""
    library, path = ctypes.CDLL(ctypes.util.find_library("sndfile")), folder / "a.flac"
    library.sf_open.restype = ctypes.c_void_p
    frames_rate_channels_format = (ctypes.c_int32 * 8)(0, 0, 16000, 1, 0x170002)
    file = ctypes.c_void_p(library.sf_open(bytes(path), 0x20, frames_rate_channels_format))
    library.sf_write_short(file, samples.ctypes.data_as(ctypes.c_void_p), ctypes.c_int64(len(samples)))
    library.sf_close(file)
    return path.read_bytes()


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_the_spectrogram_is_scipys(daemon, rate):
    assert daemon.fit(clips(rate), **QUICK)["reading"]["rate"] == rate
    samples = tone(500, rate=rate)
    np.testing.assert_allclose(inputs(daemon, wav(samples, rate))[0], log_mel(samples, rate), atol=1e-4)


def test_every_coding_gives_the_same_scale(daemon, tmp_path):
    daemon.fit(clips(), **QUICK)
    whole = (tone(500) * 128).astype("i2")
    samples = whole / 128
    codings = [(whole + 128).astype("u1"), whole * 256, whole.astype("i4") << 24, samples.astype("f4"),
               np.c_[2 * samples, 0 * samples]]
    for file in [*map(wav, codings), flac(whole * 256, tmp_path)]:
        np.testing.assert_allclose(inputs(daemon, file)[0], log_mel(samples, 16000), atol=1e-4)


def test_other_rates_are_converted(daemon):
    daemon.fit(clips(), **QUICK)
    samples = tone(500, rate=48000)
    expected = log_mel(scipy.signal.resample_poly(samples, 1, 3), 16000)
    np.testing.assert_allclose(np.array(inputs(daemon, wav(samples, 48000))[0])[:-2, 1:], expected[:-2, 1:], atol=0.2)
    assert "lacks the high bands" in warnings_of(read(daemon, wav(tone(500, rate=8000), 8000)))
    assert daemon.fit(clips(), **QUICK, rate=8000)["reading"]["rate"] == 8000


@pytest.mark.parametrize("method", ["mnda", "auto"])
def test_clips_may_differ_in_length(daemon, method):
    assert daemon.fit(clips(longer=0.1), name="m", method=method)["samples"] == 12
    for name, hertz, seconds in (("high", 920, 0.3), ("low", 320, 1.5)):
        assert daemon.predict("m", wav(tone(hertz, seconds, 22050), 22050))["labels"] == [name]


def test_a_window_cuts_long_clips_and_pads_short_ones(daemon):
    daemon.fit(clips(), **QUICK, window=20)
    samples = tone(500, 1)
    reply = read(daemon, wav(samples))
    assert reply["starts"] == [0, 20, 40, 60] and reply["times"] == [0, 0.2, 0.4, 0.6]
    np.testing.assert_allclose(reply["inputs"][2], log_mel(samples, 16000)[:, 40:60], atol=1e-4)
    assert np.shape(inputs(daemon, wav(tone(500, 0.1)))) == (1, BANDS, 20)


def test_refusals(daemon):
    daemon.fit(matrices(), name="m")
    assert "not fitted on sound" in refusal(daemon.call("POST", "/v1/models/m/transform", wav(tone(500))))
    for name, content in (("b.wav", wav(tone(500))[:30]), ("b.wav", wav(np.full(900, np.nan))),
                          ("b.mp3", b"ID3\x04" + bytes(99))):
        assert name in refusal(daemon.call("POST", "/v1/models", zipped({"a.wav": wav(tone(500)), name: content})))
