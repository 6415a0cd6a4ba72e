"""What Cytoscape adds to the tables of a network, in GraphML and in JSON."""

from stoc.sources.files.graph_files.network import Network
from stoc.sources.files.header import folded

_BOOKKEEPING = {"suid", "selected", "sharedname", "sharedinteraction"}


def is_from_cytoscape(network: Network) -> bool:
    return "SUID" in network.node_columns


def tidy_cytoscape(network: Network) -> None:
    """Its ids last for one session, and an edge's name only spells out its ends."""
    for columns in network.node_columns, network.edge_columns:
        for name in [name for name in columns if folded(name) in _BOOKKEEPING]:
            del columns[name]
    network.edge_columns.pop("name", None)
    if "interaction" in network.edge_columns:
        network.set_types(network.edge_columns.pop("interaction"))
    network.names = ("name",)
