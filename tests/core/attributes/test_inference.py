import numpy as np
import pyarrow as pa

from benchmarks.graphs import generate
from stoc_core.attributes.inference import infer_attributes


def test_columns_that_threads_share_out_are_judged_as_by_one(monkeypatch):
    generated = generate(300, 600)
    generated.columns["row"] = pa.array(np.arange(300))
    generated.columns["rare"] = pa.array([0.5, 0.25, *[None] * 298])
    graph = generated.graph()
    alone = infer_attributes(graph, None)
    monkeypatch.setattr("stoc_core.attributes.inference._WORTH_THREADS", 0)
    shared = infer_attributes(graph, None)
    assert shared == alone
    assert [*shared.attributes] == ["age", "city", "income", "plan", "rare", "tags"]
    assert [*shared.ignored] == ["row"]
