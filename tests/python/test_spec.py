"""api/openapi.yaml against the daemon's own tables and replies."""

import json

import jsonschema
import pytest
import yaml

from tests.python.helpers import matrices, refusal, run
from tests.support.daemon import BUILD, ROOT

SPEC = yaml.safe_load((ROOT / "api/openapi.yaml").read_text())
FIT_OPTIONS = SPEC["components"]["schemas"]["Fit"]["properties"]


def resolve(node):
    while "$ref" in node:
        target = SPEC
        for part in node["$ref"].split("/")[1:]:
            target = target[part]
        node = target
    return node


def choices(schema):
    """The schema's alternatives, flattened."""
    schema = resolve(schema)
    return [leaf for choice in schema["oneOf"] for leaf in choices(choice)] if "oneOf" in schema else [schema]


def validate(value, name):
    jsonschema.validate(value, {"$ref": f"#/components/schemas/{name}", "components": SPEC["components"]})


@pytest.fixture(scope="module")
def tables():
    return json.loads(run(BUILD / "tests/tools/inspect", "tables").stdout)


def test_the_routes_and_who_may_call_them(tables):
    documented = {(method.upper(), path, operation.get("security") == [])
                  for path, item in SPEC["paths"].items()
                  for method, operation in item.items() if method != "parameters"}
    assert documented == {(route["method"], route["path"], route["open"]) for route in tables["routes"]}


def test_each_routes_options_with_their_words_and_pairs(tables):
    for route in tables["routes"]:
        path = SPEC["paths"][route["path"]]
        parameters = map(resolve, path.get("parameters", []) + path[route["method"].lower()].get("parameters", []))
        documented = {p["name"]: choices(p["schema"]) for p in parameters if p["in"] == "query"}
        served = {option["name"]: option for option in tables["options"] if option["operations"] & route["operation"]}
        assert documented.keys() == served.keys(), route
        for name, option in served.items():
            words = [word for leaf in documented[name] for word in leaf.get("enum", [leaf.get("const")]) if word]
            assert words == option["words"], name
            assert any(leaf.get("minItems") == 2 for leaf in documented[name]) == option["pair"], name
    fit_names = {option["name"] for option in tables["options"] if option["operations"] & 1}
    assert fit_names - FIT_OPTIONS.keys() == {"label_column", "group_column", "id_column", "skip_columns", "header",
                                              "target_column", "decimal", "variable", "labels_variable", "columns",
                                              "split"}
    assert FIT_OPTIONS.keys() - fit_names == {"matrices"}


def test_the_documented_bounds_are_the_real_ones(daemon):
    bounded = {name: leaf for name, schema in FIT_OPTIONS.items() for leaf in choices(schema) if "maximum" in leaf}
    assert len(bounded) == 14
    for name, leaf in bounded.items():
        low, high = leaf["minimum"], leaf["maximum"]
        outside = (low - 1, high + 1) if leaf["type"] == "integer" else (low * 0.99 or -1e-9, high * 1.01)
        # With no body, an option that passes leaves the empty body to be refused.
        for value, code in zip((low, high, *outside), 2 * ["empty_body"] + 2 * ["invalid_option"]):
            assert refusal(daemon.call("POST", "/v1/models", **{name: value})).startswith(code), (name, value)


def test_the_documented_defaults_are_the_real_ones(daemon):
    resolved = {**daemon.fit(matrices(), kernel="polynomial")["options"], **daemon.fit(matrices())["options"]}
    resolved = {**daemon.fit(matrices(), method="mnda", labels="a,b," * 5 + "a,b")["options"], **resolved}
    for name in resolved.keys() - {"dims", "sigma2", "views"}:
        assert resolved[name] in (FIT_OPTIONS[name]["default"], 2 * [FIT_OPTIONS[name]["default"]]), name


def test_replies_have_the_documented_shapes(daemon):
    request = {"name": "a", "matrices": matrices().tolist(), "labels": 6 * [0, "b"], "return_features": True}
    validate(request, "Fit")
    validate(daemon.fit(request), "Description")
    validate(daemon.call("GET", "/v1/models").json()["models"][0], "Description")
    validate(daemon.call("POST", "/v1/models/a/transform", matrices(), return_inputs=1).json(), "Projection")
    validate(daemon.call("GET", "/v1/models/a/bases", kernels=True).json(), "Bases")
    validate(daemon.job(daemon.start_fit(request), "succeeded"), "Job")
    validate(daemon.job(daemon.start_fit(0 * matrices()), "failed"), "Job")
    supervised = {**request, "method": "mnda", "views": ["cells", "odd"], "groups": 4 * ["a", "b", "c"]}
    validate(supervised, "Fit")
    validate(daemon.fit(supervised), "Description")
    validate(daemon.call("POST", "/v1/preview", supervised).json(), "Preview")
    validate(daemon.call("GET", "/v1/models/a/bases").json(), "Bases")
    validate(daemon.predict("a", supervised, return_inputs=1, return_labels=True), "Prediction")
    validate(daemon.call("GET", "/v1/models/a/held-out").json(), "HeldOut")
    for answers in ({"labels": 6 * [0, 1]}, {"targets": matrices()[:, 0].tolist()}):
        validate(daemon.fit({"name": "a", "method": "auto", "matrices": matrices().tolist(), **answers}), "Description")
        validate(daemon.predict("a", 9 * matrices(), return_novelty=True, reject=0.2), "Prediction")
        validate(daemon.call("POST", "/v1/models/a/transform", matrices(), return_novelty=True).json(), "Projection")
        validate(daemon.call("GET", "/v1/models/a/held-out").json(), "HeldOut")
        validate(daemon.call("GET", "/v1/models/a/bases").json(), "Bases")
    for method in ("kpca", "tkpca", "bk2dpca", "mvpca"):
        learnt = {"name": "a", "matrices": matrices().tolist(), "method": method, "dims": 0.5, "invertible": True}
        validate(learnt, "Fit")
        validate(daemon.fit(learnt), "Description")
        validate(daemon.call("GET", "/v1/models/a/bases").json(), "Bases")
    projection = daemon.call("POST", "/v1/models/a/transform", matrices(), return_error=True).json()
    for name in ("Projection", "Features"):
        validate(projection, name)
    validate(daemon.call("POST", "/v1/models/a/inverse", projection).json(), "Reconstruction")
    validate(daemon.fit(matrices(1, 20)[0], name="a", window=4, return_features=True), "Description")
    validate(daemon.call("POST", "/v1/models/a/transform", matrices(1, 20)[0]).json(), "Projection")
    validate(daemon.call("GET", "/v1/models/none").json(), "Error")
    assert daemon.call("GET", "/openapi.yaml").body == (ROOT / "api/openapi.yaml").read_bytes()


def test_every_operation_has_an_id_of_its_own():
    ids = [operation["operationId"] for item in SPEC["paths"].values()
           for method, operation in item.items() if method != "parameters"]
    assert len(set(ids)) == len(ids)


def test_inference_replies_have_the_documented_shapes(daemon):
    daemon.fit(matrices(), name="served", method="mnda", labels="a,b," * 5 + "a,b")
    request = {"inputs": [{"name": "matrices", "shape": [1, 4, 3], "datatype": "FP64", "data": list(range(12))}],
               "outputs": [{"name": name} for name in ("features", "labels", "probabilities")]}
    validate(request, "Inference")
    operations = [(method.upper(), path, operation) for path, item in SPEC["paths"].items()
                  for method, operation in item.items()
                  if path.startswith("/v2") and "health" not in path and method != "parameters"]
    assert len(operations) == 10
    for method, path, operation in operations:
        body = request if path.endswith("infer") else None
        reply = daemon.call(method, path.format(name="served", version=1), body).expect(200)
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        validate(reply.json(), schema["$ref"].split("/")[-1])
