package stoc.neo4j.capture;

import java.util.ArrayList;
import java.util.List;

/** The changes of one transaction, as JSON. Once it is lost, they are only counted. */
final class Commit {
  private static final int HEAP_PER_CHANGE = 48;

  private final long capacity;
  private final List<byte[]> changes = new ArrayList<>();
  private long count;
  private long bytes;
  private boolean lost;

  Commit(long capacity) {
    this.capacity = capacity;
  }

  static long heapOf(byte[] change) {
    return change.length + HEAP_PER_CHANGE;
  }

  void add(byte[] change) {
    count++;
    changes.add(change);
    bytes += heapOf(change);
    if (bytes > capacity) {
      discard();
    }
  }

  /** Counts a change that will not be sent. A gap spoils the rest too, so they are let go. */
  void addLost() {
    count++;
    discard();
  }

  List<byte[]> changes() {
    return changes;
  }

  long count() {
    return count;
  }

  long bytes() {
    return bytes;
  }

  boolean isLost() {
    return lost;
  }

  private void discard() {
    lost = true;
    changes.clear();
  }
}
