"""Results in the formats of other tools: GraphML, GEXF, and GraphRAG's table of communities."""

from stoc.sinks.graph_files.graphrag import check_graphrag_output, write_graphrag
from stoc.sinks.graph_files.xml_formats import write_gexf, write_graphml

__all__ = ["check_graphrag_output", "write_gexf", "write_graphml", "write_graphrag"]
