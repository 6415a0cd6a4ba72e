package stoc.neo4j.capture;

import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.function.Supplier;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.SettingValueParsers;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.dbms.systemgraph.TopologyGraphDbmsModel.HostedOnMode;
import org.neo4j.kernel.api.exceptions.Status;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.logging.Log;
import org.neo4j.procedure.TerminationGuard;
import org.neo4j.storageengine.api.TransactionId;
import org.neo4j.storageengine.api.TransactionIdStore;
import stoc.neo4j.StocException;
import stoc.neo4j.StocSettings;

/**
 * The way of commits out of Neo4j. A listener fills the ring, which services read. If there is a
 * Kafka, each commit also waits in the outbox until the sender has delivered it.
 */
public final class Capture {
  /** A commit that takes longer waits for a lock or is still being stored, so is not yet made. */
  private static final Duration LONGEST_COMMIT = Duration.ofSeconds(5);

  private final Config config;
  private final Log log;
  private Filters filters = Filters.NONE;
  private Running running;
  private String startFault;

  /** Without Kafka there is no sender, and outside a cluster no leadership. */
  private record Running(
      Envelope envelope,
      String origin,
      Ring ring,
      Sender sender,
      Leadership leadership,
      Runnable unregister) {}

  public Capture(Config config, Log log) {
    this.config = config;
    this.log = log;
  }

  public void start(DatabaseManagementService databases, GraphDatabaseAPI database) {
    filters = Filters.of(config);
    if (!isEnabled()) {
      log.info("stoc captures no changes, since %s is false.", StocSettings.ENABLED.name());
      return;
    }
    String name = database.databaseName();
    Envelope envelope = new Envelope(name, UUID.randomUUID().toString());
    long capacity = bufferSize();
    Sender sender =
        config.get(StocSettings.BOOTSTRAP_SERVERS).isEmpty()
            ? null
            : new Sender(new Outbox(capacity), envelope, new KafkaLink(config), log);
    Supplier<String> lastTransaction = lastTransactionOf(database);
    Ring ring =
        new Ring(
            capacity, lastTransaction, sender == null ? Ring.Subscriber.NONE : sender.outbox());
    Leadership leadership =
        database.mode() == HostedOnMode.SINGLE
            ? null
            : new Leadership(() -> Leadership.leads(database), ring::leaveGap);
    CommitListener listener = new CommitListener(filters, ring, log);
    databases.registerTransactionEventListener(name, listener);
    String origin = leadership == null ? lastTransaction.get() : null;
    Runnable unregister = () -> databases.unregisterTransactionEventListener(name, listener);
    running = new Running(envelope, origin, ring, sender, leadership, unregister);
    log.info("stoc captures changes, and holds up to %d KiB of the latest.", capacity / 1024);
    if (leadership != null) {
      leadership.start();
    }
    if (sender != null) {
      sender.start();
      log.info("stoc sends them to the Kafka topic %s.", config.get(StocSettings.TOPIC));
    }
  }

  /** Keeps the reason why capture could not start. */
  public void giveUp(Throwable fault) {
    String cause = fault instanceof StocException ? fault.getMessage() : fault.toString();
    startFault = "stoc captures no changes. " + cause;
    log.error(startFault);
  }

  public void stop() {
    if (running == null) {
      return;
    }
    running.ring().close();
    try {
      running.unregister().run();
    } catch (RuntimeException fault) {
      log.warn("stoc could not remove its listener.", fault);
    }
    if (running.leadership() != null) {
      running.leadership().stop();
    }
    if (running.sender() != null) {
      running.sender().stop();
    }
  }

  /**
   * The changes from a number on, or from the start if the stream is another. With no stream, it
   * gives the position after every commit that is under way.
   */
  public Page read(String stream, long first, Duration patience, TerminationGuard guard) {
    if (running == null) {
      throw new StocException(
          startFault != null
              ? startFault
              : "stoc captures no changes, since %s is false. Remove that, and restart Neo4j."
                  .formatted(StocSettings.ENABLED.name()));
    }
    Ring ring = running.ring();
    String ours = running.envelope().stream();
    Ring.Reading reading;
    if (stream == null) {
      ring.settle(LONGEST_COMMIT, guard::check);
      reading = ring.end();
    } else if (stream.equals(ours)) {
      reading = ring.read(first, patience, guard::check);
    } else {
      reading = ring.read(0, Duration.ZERO, guard::check);
    }
    requireLeader();
    Batch batch = reading.batch();
    return new Page(
        ours,
        batch.first(),
        batch.end(),
        reading.next(),
        reading.commits(),
        reading.transaction(),
        running.origin(),
        running.envelope().wrap(batch));
  }

  /** The status makes a routing driver look for the leader, and call again. */
  public void requireLeader() {
    if (!leads()) {
      throw new StocException(
          "This member of the cluster is not the leader. Connect with neo4j://, not with bolt://.",
          Status.Cluster.NotALeader);
    }
  }

  /** The position after every commit that is under way, with all before it sent without delay. */
  public Position settledPosition(TerminationGuard guard) {
    if (running != null) {
      running.ring().settle(LONGEST_COMMIT, guard::check);
      if (running.sender() != null) {
        running.sender().outbox().hurry();
      }
    }
    return position();
  }

  public Position position() {
    boolean capturing = running != null;
    Sender sender = capturing ? running.sender() : null;
    Outbox.Counts counts = sender == null ? new Outbox.Counts(0, 0) : sender.outbox().counts();
    return new Position(
        capturing ? running.envelope().stream() : null,
        capturing ? running.ring().next() : 0,
        Capture.class.getPackage().getImplementationVersion(),
        capturing,
        config.get(StocSettings.TOPIC),
        config.get(StocSettings.BOOTSTRAP_SERVERS),
        counts.backlog(),
        counts.dropped(),
        sender == null ? startFault : sender.problem(),
        List.copyOf(filters.labels().names()),
        List.copyOf(filters.types().names()),
        List.copyOf(filters.properties().names()),
        config.get(StocSettings.SERVICE_URL),
        leads());
  }

  private boolean leads() {
    return running == null || running.leadership() == null || running.leadership().check();
  }

  /** With its time, since a database that is restored from a backup gives out the ids again. */
  private static Supplier<String> lastTransactionOf(GraphDatabaseAPI database) {
    TransactionIdStore store =
        database.getDependencyResolver().resolveDependency(TransactionIdStore.class);
    return () -> {
      TransactionId last = store.getLastCommittedTransaction();
      return last.id() + "@" + last.commitTimestamp();
    };
  }

  private boolean isEnabled() {
    try {
      return SettingValueParsers.BOOL.parse(config.get(StocSettings.ENABLED));
    } catch (IllegalArgumentException neither) {
      throw new StocException("%s must be true or false.".formatted(StocSettings.ENABLED.name()));
    }
  }

  /** The ring stays full, so by default it must not crowd a small heap. */
  private long bufferSize() {
    try {
      long size = SettingValueParsers.BYTES.parse(config.get(StocSettings.BUFFER_SIZE));
      return config.isExplicitlySet(StocSettings.BUFFER_SIZE)
          ? size
          : Math.min(size, Runtime.getRuntime().maxMemory() / 10);
    } catch (IllegalArgumentException notASize) {
      throw new StocException(
          "%s is not a size. Write it like 64m.".formatted(StocSettings.BUFFER_SIZE.name()));
    }
  }
}
