"""The Open Inference Protocol and its binary extension, with requests built as the specification shows."""

import gzip
import json
import zlib

import numpy as np
import pytest

from tests.python.helpers import matrices, refusal

INFER, LENGTH = "/v2/models/m/infer", "Inference-Header-Content-Length"
TYPES = {"BOOL": "?", **{f"{kind}{bits}": f"<{code}{bits // 8}" for kind, code in (("UINT", "u"), ("INT", "i"))
                         for bits in (8, 16, 32, 64)}, "FP16": "<f2", "FP32": "<f4", "FP64": "<f8"}
DATA = np.abs(matrices(2, seed=1)) * 30


@pytest.fixture(scope="module", autouse=True)
def two_versions(daemon):
    for seed in (5, 6):
        daemon.fit(matrices(seed=seed) * np.geomspace(0.1, 30, 12)[:, None, None], name="m", dims="2,3")


def tensor(datatype="FP64", **more):
    return {"name": "matrices", "shape": [2, 4, 3], "datatype": datatype, **more}


def binary_features(reply):
    size = int(reply.expect(200).headers[LENGTH])
    (output,) = json.loads(reply.body[:size])["outputs"]
    assert output["parameters"] == {"binary_data_size": len(reply.body) - size} and "data" not in output
    return np.frombuffer(reply.body[size:], "<f8").reshape(output["shape"]).tolist()


def test_metadata_health_and_index(daemon):
    def get(path):
        return daemon.call("GET", path).expect(200).json()

    assert get("/v2").keys() == {"name", "version", "extensions"} and "binary_tensor_data" in get("/v2")["extensions"]
    assert get("/v2/health/live")["live"] and get("/v2/health/ready")["ready"]
    assert get("/v2/models/m/versions/1/ready") == {"name": "m", "ready": True}
    assert get("/v2/models/m") == get("/v2/models/m/versions/2") == {
        "name": "m", "versions": ["1", "2"], "platform": "mnpca",
        "inputs": [{"name": "matrices", "datatype": "FP64", "shape": [-1, 4, 3]}],
        "outputs": [{"name": "features", "datatype": "FP64", "shape": [-1, 2, 3]}]}
    assert get("/v2/models/m/config")["input"] == [{"name": "matrices", "data_type": "TYPE_FP64", "dims": [-1, 4, 3]}]
    assert daemon.call("POST", "/v2/repository/index").json() == [
        {"name": "m", "version": version, "state": "READY", "reason": ""} for version in "12"]
    assert "no version 3" in daemon.call("GET", "/v2/models/m/versions/3/ready").expect(404).json()["error"]


@pytest.mark.parametrize("datatype", TYPES)
def test_every_type_in_json_and_binary_gives_the_features_of_v1(daemon, datatype):
    array = (DATA > 12 if datatype == "BOOL" else DATA).astype(TYPES[datatype])
    expected = daemon.transform("m", array)
    # Floats are sent with more digits than their type holds, and must be rounded to it.
    values = DATA if datatype.startswith("FP") else array
    for data in (values.tolist(), values.ravel().tolist()):
        request = {"inputs": [{"data": data, **tensor(datatype)}], "id": 'a"1'}
        assert daemon.call("POST", INFER, request).expect(200).json() == {
            "model_name": "m", "model_version": "2", "id": 'a"1',
            "outputs": [{"name": "features", "datatype": "FP64", "shape": [2, 2, 3], "data": [*expected.ravel()]}]}
    head = json.dumps({"inputs": [tensor(datatype, parameters={"binary_data_size": array.nbytes})],
                       "parameters": {"binary_data_output": True, "priority": 1, "timeout": 5}}).encode()
    for encoding, pack in (("identity", bytes), ("gzip", gzip.compress), ("deflate", zlib.compress)):
        headers = {LENGTH: str(len(head)), "Content-Encoding": encoding}
        assert binary_features(daemon.call("POST", INFER, pack(head + array.tobytes()), headers)) == expected.tolist()


def test_raw_input_versions_and_output_choice(daemon):
    first = daemon.transform("m/versions/1", DATA).tolist()
    path = "/v2/models/m/versions/1/infer"
    assert binary_features(daemon.call("POST", path, DATA.tobytes(), {LENGTH: "0"})) == first
    request = {"inputs": [tensor(name="INPUT0", data=DATA.tolist())], "parameters": {"binary_data_output": False},
               "outputs": [{"name": "features", "parameters": {"binary_data": True}}]}
    assert binary_features(daemon.call("POST", path, request)) == first
    request["parameters"]["binary_data_output"], request["outputs"][0]["parameters"]["binary_data"] = True, False
    reply = daemon.call("POST", path, request)
    assert LENGTH not in reply.headers and reply.json()["id"] == reply.headers["X-Request-Id"]


@pytest.mark.parametrize("request_body, words", [
    ({}, "inputs is missing"),
    ({"inputs": [tensor(), tensor()]}, "list of one tensor"),
    ({"inputs": [tensor()]}, "either data or"),
    ({"inputs": [tensor("BYTES", data=[1])]}, "inputs[0].datatype"),
    ({"inputs": [tensor(shape=[-1, 4, 3], data=[1])]}, "inputs[0].shape"),
    ({"inputs": [tensor(data=[1, 2])]}, "has 2 numbers, but its shape needs 24"),
    ({"inputs": [tensor(data=DATA.transpose(0, 2, 1).tolist())]}, "nested as"),
    ({"inputs": [tensor(shape=[2, 3, 4], data=24 * [1])]}, "transposed"),
    ({"inputs": [tensor("UINT8", data=23 * [1] + [256])]}, "element 23 of inputs[0].data is 256"),
    ({"inputs": [tensor("INT32", data=24 * [1.5])]}, "INT32 cannot hold"),
    ({"inputs": [tensor(data=[1, None])]}, "inputs[0].data[1] is null"),
    ({"inputs": [tensor(parameters={"binary_data_size": 192})]}, "0 bytes follow"),
    ({"inputs": [tensor(data=24 * [1])], "outputs": [{"name": "other"}]}, 'some of "features"'),
])
def test_bad_requests(daemon, request_body, words):
    assert words in refusal(daemon.call("POST", INFER, request_body))


@pytest.mark.parametrize("length", ["-1", "x", "999"])
def test_a_bad_header_length(daemon, length):
    assert LENGTH in refusal(daemon.call("POST", INFER, "{}", {LENGTH: length}))


@pytest.mark.parametrize("place, parameters", [
    ("outputs", {"classification": 3}), ("outputs", {"shared_memory_region": "out", "shared_memory_byte_size": 96}),
    ("inputs", {"shared_memory_region": "in", "shared_memory_byte_size": 192})])
def test_parameters_that_would_change_the_reply_are_refused(daemon, place, parameters):
    request = {"inputs": [tensor(data=DATA.tolist())], "outputs": [{"name": "features"}]}
    request[place][0]["parameters"] = parameters
    field = f"{place}[0].parameters.{next(iter(parameters))}"
    assert f"{field} is not supported" in refusal(daemon.call("POST", INFER, request))
    request[place][0]["parameters"] = {"classification": 0}
    daemon.call("POST", INFER, request).expect(200)
