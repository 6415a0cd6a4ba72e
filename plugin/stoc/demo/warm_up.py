"""Fills the cache of kernels, in a process of its own since a compiler cannot be interrupted."""

from stoc.demo.service import METHODS
from stoc.ingest.warm_up import warm_up_ingest
from stoc.operation.compiling import announcing_compilation
from stoc_core.engine.warm_up import warm_up
from stoc_core.methods.registry import parse_options

if __name__ == "__main__":
    with announcing_compilation():
        warm_up({name: parse_options({"method": method}) for name, method in METHODS.items()})
        warm_up_ingest(via=False)
