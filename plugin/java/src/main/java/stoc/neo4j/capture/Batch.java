package stoc.neo4j.capture;

import java.util.List;

/** The consecutive changes of one record. With none, it is a heartbeat. */
record Batch(long first, List<byte[]> changes) {}
