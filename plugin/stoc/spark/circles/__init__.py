"""SToC on Spark: the same clusters, each within `tau` of its seed, as on one machine."""
