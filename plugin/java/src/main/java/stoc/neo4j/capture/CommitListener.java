package stoc.neo4j.capture;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;
import org.neo4j.logging.Log;

/** Runs on the committing thread, so it never waits for a reader or for Kafka, and never throws. */
final class CommitListener implements TransactionEventListener<Commit> {
  private static final long WARNING_GAP = TimeUnit.MINUTES.toNanos(1);

  private final Filters filters;
  private final Ring ring;
  private final Log log;
  private final AtomicLong lastWarning = new AtomicLong(System.nanoTime() - WARNING_GAP);

  CommitListener(Filters filters, Ring ring, Log log) {
    this.filters = filters;
    this.ring = ring;
    this.log = log;
  }

  @Override
  public Commit beforeCommit(TransactionData data, Transaction tx, GraphDatabaseService database) {
    Commit commit = new Commit(ring.capacity());
    try (ChangeWriter writer = new ChangeWriter(commit, filters.properties())) {
      if (!"stoc".equals(data.metaData().get("app"))) {
        new ChangeFinder(data, filters, writer).find();
      }
    } catch (Throwable fault) {
      commit.addLost();
      if (mayWarn()) {
        log.warn("stoc could not read a commit. The service will read the graph again.", fault);
      }
    }
    if (commit.count() == 0) {
      return null;
    }
    ring.expect(commit);
    return commit;
  }

  @Override
  public void afterCommit(TransactionData data, Commit commit, GraphDatabaseService database) {
    if (commit != null && !ring.accept(commit) && mayWarn()) {
      log.warn(
          "stoc dropped changes that do not fit in dbms.stoc.capture.buffer_size. The service will"
              + " read the graph again.");
    }
  }

  @Override
  public void afterRollback(TransactionData data, Commit commit, GraphDatabaseService database) {
    if (commit != null) {
      ring.forget(commit);
    }
  }

  private boolean mayWarn() {
    long last = lastWarning.get();
    long now = System.nanoTime();
    return now - last >= WARNING_GAP && lastWarning.compareAndSet(last, now);
  }
}
