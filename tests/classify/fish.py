"""Fish without pictures, whose depth tells their species, and small ONNX networks."""

from datetime import date, timedelta

import numpy as np
import tomli_w
from onnx import TensorProto, helper, numpy_helper

from tests.server import events
from weirwatch.classifier.examples import Example, Sighting, Traits

DEPTH_MM = {"chinook": 160, "steelhead": 95}


def measured(count, seed=0, chinook=0.5, spread=0.12, first=date(2024, 10, 1), days=10):
    rng, examples = np.random.default_rng(seed), []
    for number in range(count):
        species = "chinook" if rng.random() < chinook else "steelhead"
        day = first + timedelta(days=number * days // count)
        traits = Traits(day, depth_mm=DEPTH_MM[species] * rng.lognormal(0, spread))
        examples.append(Example(Sighting(traits), species, group=str(day)))
    return examples


def vaki_rows(first_day, days, per_day=20, *, read=True, depths=DEPTH_MM):
    rng, rows = np.random.default_rng(first_day), []
    for day in range(first_day, first_day + days):
        for number in range(day * 1440, day * 1440 + per_day):
            species = list(depths)[number % 2]
            rows.append(events.passage(number, depth_mm=depths[species] * rng.lognormal(0, 0.1)))
            rows += [events.reading(number, species)] if read else []
    return rows


def network(path, shape, nodes, outputs, **constants):
    graph = helper.make_graph(
        [helper.make_node(kind, inputs, [output], **more) for kind, inputs, output, more in nodes],
        "test",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        [numpy_helper.from_array(np.float32(value), name) for name, value in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    path.write_bytes(model.SerializeToString())


def colour_classifier(folder, **changes):
    """Calls a red picture a clipped sockeye, and a green one a chinook with its fin."""
    nodes = [
        ("ReduceMean", ["x"], "colour", {"axes": [2, 3], "keepdims": 0}),
        ("MatMul", ["colour", "w"], "species", {}),
        ("Identity", ["species"], "fin", {}),
    ]
    w = [[20, 0], [0, 20], [0, 0]]
    network(folder / "net.onnx", [1, 3, 16, 32], nodes, ["species", "fin"], w=w)
    manifest = {"kind": "classifier", "name": "ours", "file": "net.onnx", "size": [32, 16]}
    manifest |= {"labels": ["sockeye", "chinook"], "adipose": ["clipped", "present"]}
    return write_manifest(folder, manifest | {"output": "logits"} | changes)


def write_manifest(folder, values):
    (folder / "net.toml").write_text(tomli_w.dumps(values))
    return folder / "net.toml"
