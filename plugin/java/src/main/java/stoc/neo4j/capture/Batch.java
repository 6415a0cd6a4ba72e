package stoc.neo4j.capture;

import java.util.List;

/** The consecutive changes of one record. With none, it is a heartbeat. */
record Batch(long first, List<byte[]> changes) {
  /** Half of what a broker takes by default. */
  static final int RECORD_BYTES = 512 * 1024;

  long end() {
    return first + changes.size();
  }
}
