"""How far apart two nodes are: by attributes, by neighbourhoods, and by both."""
