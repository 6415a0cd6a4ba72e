package stoc.neo4j.capture;

import java.util.concurrent.ExecutionException;
import org.apache.kafka.common.errors.InterruptException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.neo4j.logging.Log;

/** The thread that empties the outbox. One record is in flight at a time, which keeps the order. */
final class Sender {
  private static final long RETRY_MILLIS = 250;
  private static final long FLUSH_MILLIS = 3000;

  private final Outbox outbox;
  private final Envelope envelope;
  private final KafkaLink kafka;
  private final Log log;
  private final Thread thread = new Thread(this::run, "stoc-sender");
  private volatile String problem;
  private boolean reportedRefusal;

  Sender(Outbox outbox, Envelope envelope, KafkaLink kafka, Log log) {
    this.outbox = outbox;
    this.envelope = envelope;
    this.kafka = kafka;
    this.log = log;
  }

  Outbox outbox() {
    return outbox;
  }

  void start() {
    thread.setDaemon(true);
    thread.setContextClassLoader(Sender.class.getClassLoader()); // Kafka loads classes by name
    thread.start();
  }

  /** Sends what is left, unless Kafka is away. */
  void stop() {
    outbox.close();
    try {
      if (problem == null) {
        thread.join(FLUSH_MILLIS);
      }
    } catch (InterruptedException interruption) {
      Thread.currentThread().interrupt();
    }
    thread.interrupt();
  }

  /** Why the last record did not reach Kafka, or null if it did. */
  String problem() {
    return problem;
  }

  private void run() {
    try (kafka) {
      for (Batch batch = outbox.take(); batch != null; batch = outbox.take()) {
        outbox.release(batch, deliver(batch));
      }
    } catch (InterruptedException | InterruptException stopped) {
      Thread.currentThread().interrupt();
    }
  }

  /** Tries until Kafka has the batch, or says that it never will. */
  private boolean deliver(Batch batch) throws InterruptedException {
    while (true) {
      try {
        kafka.send(envelope.wrap(batch));
        report(null);
        return true;
      } catch (InterruptException stopped) {
        throw stopped;
      } catch (ExecutionException | RuntimeException | LinkageError | OutOfMemoryError fault) {
        if (fault.getCause() instanceof RecordTooLargeException) {
          reportRefusal();
          return false;
        }
        report(kafka.explain(fault));
        Thread.sleep(RETRY_MILLIS);
      }
    }
  }

  /** Logs only the start and the end of an outage, since its symptoms may alternate. */
  private void report(String current) {
    if (problem == null && current != null) {
      log.warn("stoc cannot send changes. %s", current);
    } else if (problem != null && current == null) {
      log.info("stoc sends changes again.");
    }
    problem = current;
  }

  private void reportRefusal() {
    if (!reportedRefusal) {
      reportedRefusal = true;
      log.warn(
          "stoc drops records that Kafka finds too large, and the service then reads the graph"
              + " again. Raise the topic's max.message.bytes to 1 MB.");
    }
  }
}
