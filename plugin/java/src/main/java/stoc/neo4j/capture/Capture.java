package stoc.neo4j.capture;

import java.time.Duration;
import java.util.List;
import java.util.UUID;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.SettingValueParsers;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.logging.Log;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.StocException;
import stoc.neo4j.StocSettings;

/** The way from commits to Kafka: a listener fills the outbox, and a sender empties it. */
public final class Capture {
  /** A commit that takes longer waits for a lock or is still being stored, so is not yet made. */
  private static final Duration LONGEST_COMMIT = Duration.ofSeconds(5);

  private final Config config;
  private final Log log;
  private Filters filters = Filters.NONE;
  private Running running;
  private String startFault;

  private record Running(String stream, Outbox outbox, Sender sender, Runnable unregister) {}

  public Capture(Config config, Log log) {
    this.config = config;
    this.log = log;
  }

  public void start(DatabaseManagementService databases, String database) {
    filters = Filters.of(config);
    if (config.get(StocSettings.BOOTSTRAP_SERVERS).isEmpty()) {
      log.info(
          "stoc captures no changes, since %s is unset.", StocSettings.BOOTSTRAP_SERVERS.name());
      return;
    }
    String stream = UUID.randomUUID().toString();
    Outbox outbox = new Outbox(bufferSize());
    Sender sender = new Sender(outbox, new Envelope(database, stream), new KafkaLink(config), log);
    CommitListener listener = new CommitListener(filters, outbox, log);
    databases.registerTransactionEventListener(database, listener);
    sender.start();
    running =
        new Running(
            stream,
            outbox,
            sender,
            () -> databases.unregisterTransactionEventListener(database, listener));
    log.info("stoc captures changes to the Kafka topic %s.", config.get(StocSettings.TOPIC));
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
    try {
      running.unregister().run();
    } catch (RuntimeException fault) {
      log.warn("stoc could not remove its listener.", fault);
    }
    running.sender().stop();
  }

  /** The position after every commit that is under way, with all before it sent without delay. */
  public Position settledPosition(TerminationGuard guard) {
    if (running != null) {
      running.outbox().awaitCommitsUnderWay(LONGEST_COMMIT, guard::check);
      running.outbox().hurry();
    }
    return position();
  }

  public Position position() {
    boolean capturing = running != null;
    Outbox.Counts counts = capturing ? running.outbox().counts() : new Outbox.Counts(0, 0, 0);
    return new Position(
        capturing ? running.stream() : null,
        counts.next(),
        Capture.class.getPackage().getImplementationVersion(),
        capturing,
        config.get(StocSettings.TOPIC),
        config.get(StocSettings.BOOTSTRAP_SERVERS),
        counts.backlog(),
        counts.dropped(),
        capturing ? running.sender().problem() : startFault,
        List.copyOf(filters.labels().names()),
        List.copyOf(filters.types().names()),
        List.copyOf(filters.properties().names()),
        config.get(StocSettings.SERVICE_URL));
  }

  private long bufferSize() {
    try {
      return SettingValueParsers.BYTES.parse(config.get(StocSettings.BUFFER_SIZE));
    } catch (IllegalArgumentException notASize) {
      throw new StocException(
          "%s is not a size. Write it like 64m.".formatted(StocSettings.BUFFER_SIZE.name()));
    }
  }
}
