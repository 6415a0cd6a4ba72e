package stoc.neo4j.capture;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;

/** Holds the ring's changes until Kafka has them. Its lock is never held during I/O. */
final class Outbox implements Ring.Subscriber {
  private static final long HEARTBEAT_GAP = MILLISECONDS.toNanos(1000);

  // A record for each commit would slow writers down, so records keep a distance. It is long only
  // after a record that several commits shared. A commit that follows a pause leaves at once.
  private static final long QUIET_GAP = MILLISECONDS.toNanos(4);
  private static final long BUSY_GAP = MILLISECONDS.toNanos(100);

  private final long capacity;
  private final Queue<Numbered> queue = new ArrayDeque<>();
  private long next;
  private long announced;
  private long backlog;
  private long dropped;
  private long bytes;
  private int commitsSinceBatch;
  private long changesDue = System.nanoTime();
  private long heartbeatDue = System.nanoTime();
  private boolean hurried;
  private boolean closed;

  private record Numbered(long number, byte[] change) {}

  record Counts(long backlog, long dropped) {}

  Outbox(long capacity) {
    this.capacity = capacity;
  }

  synchronized Counts counts() {
    return new Counts(backlog, dropped);
  }

  /** A commit that does not fit is dropped whole. */
  @Override
  public synchronized boolean add(long first, Commit commit) {
    boolean senderIdles = announced == next;
    next = first;
    boolean fits = !commit.isLost() && bytes + commit.bytes() <= capacity;
    if (fits) {
      for (byte[] change : commit.changes()) {
        queue.add(new Numbered(next++, change));
      }
      backlog += commit.count();
      bytes += commit.bytes();
    } else {
      next += commit.count();
      dropped += commit.count();
    }
    commitsSinceBatch++;
    if (senderIdles) {
      notifyAll();
    }
    return fits;
  }

  /** Has all that is numbered sent at once, or else a heartbeat. */
  synchronized void hurry() {
    hurried = true;
    notifyAll();
  }

  synchronized void close() {
    closed = true;
    notifyAll();
  }

  /** Waits until a record is due. Gives null once the outbox is closed and empty. */
  synchronized Batch take() throws InterruptedException {
    while (!hurried && !closed && bytes < Batch.RECORD_BYTES) {
      long left = (announced < next ? changesDue : heartbeatDue) - System.nanoTime();
      if (left <= 0) {
        break;
      }
      NANOSECONDS.timedWait(this, left);
    }
    if (closed && announced == next) {
      return null;
    }
    Batch batch = nextBatch();
    announced = batch.end();
    hurried &= announced < next;
    long now = System.nanoTime();
    heartbeatDue = now + HEARTBEAT_GAP;
    if (commitsSinceBatch > 0 && announced == next) {
      changesDue = now + (commitsSinceBatch > 1 ? BUSY_GAP : QUIET_GAP);
      commitsSinceBatch = 0;
    }
    return batch;
  }

  /** Frees the room of a batch that was taken. */
  synchronized void release(Batch batch, boolean delivered) {
    backlog -= batch.changes().size();
    dropped += delivered ? 0 : batch.changes().size();
    for (byte[] change : batch.changes()) {
      bytes -= Commit.heapOf(change);
    }
  }

  private Batch nextBatch() {
    long first = queue.isEmpty() ? next : queue.peek().number();
    List<byte[]> changes = new ArrayList<>();
    long size = 0;
    while (!queue.isEmpty() && queue.peek().number() == first + changes.size()) {
      size += queue.peek().change().length;
      if (size > Batch.RECORD_BYTES) {
        break;
      }
      changes.add(queue.remove().change());
    }
    return new Batch(first, changes);
  }
}
