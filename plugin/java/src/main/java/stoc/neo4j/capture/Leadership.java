package stoc.neo4j.capture;

import java.util.function.BooleanSupplier;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.WriteOperationsNotAllowedException;
import org.neo4j.internal.kernel.api.exceptions.InvalidTransactionTypeKernelException;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;

/**
 * Watches whether this member of a cluster leads. Only the leader's listener hears of commits, so a
 * member that leads again later has missed some.
 */
final class Leadership {
  private static final long LOOK_MILLIS = 200;

  private final BooleanSupplier leads;
  private final Runnable onLoss;
  private final Thread thread = new Thread(this::watch, "stoc-leadership");
  private boolean led;

  Leadership(BooleanSupplier leads, Runnable onLoss) {
    this.leads = leads;
    this.onLoss = onLoss;
  }

  /** Asks for leave to write, and writes nothing. */
  static boolean leads(GraphDatabaseService database) {
    try (Transaction tx = database.beginTx()) {
      ((InternalTransaction) tx).kernelTransaction().dataWrite();
      return true;
    } catch (WriteOperationsNotAllowedException refusal) {
      return refusal.status() != Status.Cluster.NotALeader; // a leader may be read-only
    } catch (InvalidTransactionTypeKernelException | RuntimeException unavailable) {
      return false;
    }
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  void stop() {
    thread.interrupt();
  }

  /** Whether it leads now. */
  synchronized boolean check() {
    boolean ledBefore = led;
    led = leads.getAsBoolean();
    if (ledBefore && !led) {
      onLoss.run();
    }
    return led;
  }

  private void watch() {
    try {
      while (true) {
        check();
        Thread.sleep(LOOK_MILLIS);
      }
    } catch (InterruptedException stopped) {
      Thread.currentThread().interrupt();
    }
  }
}
