"""Fills the cache of kernels, in a process of its own since a compiler cannot be interrupted."""

from stoc.cli.compiling import announcing_compilation
from stoc.config import DEFAULT_LABELING
from stoc_core.methods.options import parse_options
from stoc_core.rehearsal import rehearse

if __name__ == "__main__":
    with announcing_compilation():
        rehearse({DEFAULT_LABELING: parse_options({})})
