package stoc.neo4j.capture;

import java.io.IOException;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.DescribeTopicsOptions;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.neo4j.configuration.Config;
import stoc.neo4j.StocException;
import stoc.neo4j.StocSettings;

/** The connection to the topic. It is opened on first use, and anew after any failure. */
final class KafkaLink implements AutoCloseable {
  private static final int TIMEOUT_MILLIS = 5000;

  // The build rewrites the second name, as it moves Kafka's classes. It cannot see the first.
  private static final String USUAL_PACKAGE = String.join(".", "org", "apache", "kafka", "");
  private static final String SHADED_PACKAGE = "org.apache.kafka.";

  private final String servers;
  private final String topic;
  private final Map<String, Object> settings = new HashMap<>();
  private Admin admin;
  private Producer<byte[], byte[]> producer;

  KafkaLink(Config config) {
    servers = config.get(StocSettings.BOOTSTRAP_SERVERS);
    topic = config.get(StocSettings.TOPIC);
    settings.put("client.id", "stoc-neo4j");
    settings.put("request.timeout.ms", TIMEOUT_MILLIS);
    settings.put("max.block.ms", TIMEOUT_MILLIS);
    settings.put("enable.metrics.push", false);
    settings.put("metric.reporters", "");
    Path file = config.get(StocSettings.KAFKA_CONFIG_FILE);
    if (file != null && !Files.isDirectory(file)) { // an empty value reads as Neo4j's home
      readSettings(file);
    }
    // The sender does its own batching and retrying.
    settings.putIfAbsent("delivery.timeout.ms", settings.get("request.timeout.ms"));
    settings.put("linger.ms", 0);
    settings.put("bootstrap.servers", servers);
    settings.put("enable.idempotence", true);
    settings.put("acks", "all");
  }

  /** Returns once the brokers have the record. */
  void send(byte[] record) throws ExecutionException, InterruptedException {
    if (producer == null) {
      connect();
    }
    try {
      producer.send(new ProducerRecord<>(topic, 0, null, record)).get();
    } catch (ExecutionException | RuntimeException fault) {
      close();
      throw fault;
    }
  }

  /** The cause of a failure to send, and its cure. */
  String explain(Throwable fault) {
    String kafka = "Kafka at " + servers;
    Throwable root = fault;
    for (Throwable cause = fault; cause != null; cause = cause.getCause()) {
      root = cause;
      if (cause instanceof UnknownTopicOrPartitionException) {
        return "%s has no topic %s. Start `stoc serve`, which creates it.".formatted(kafka, topic);
      }
      if (cause instanceof TimeoutException) {
        return "%s does not answer, so changes for the topic %s wait. Start it, or check %s."
            .formatted(kafka, topic, StocSettings.BOOTSTRAP_SERVERS.name());
      }
      if (cause instanceof AuthenticationException || cause instanceof AuthorizationException) {
        return "%s denies access to the topic %s (%s). Check its rights, and %s."
            .formatted(kafka, topic, cause.getMessage(), StocSettings.KAFKA_CONFIG_FILE.name());
      }
    }
    // A complaint about the login's syntax may quote a part of the password.
    boolean aboutLogin =
        Arrays.stream(root.getStackTrace())
            .anyMatch(at -> at.getClassName().endsWith("JaasConfig"));
    String reason = aboutLogin ? "sasl.jaas.config is not valid" : root.getMessage();
    return "%s cannot be used for the topic %s (%s). Check the dbms.stoc.kafka settings."
        .formatted(kafka, topic, reason);
  }

  @Override
  public void close() {
    Admin oldAdmin = admin;
    Producer<byte[], byte[]> oldProducer = producer;
    admin = null;
    producer = null;
    if (oldAdmin != null) {
      oldAdmin.close(Duration.ZERO);
    }
    if (oldProducer != null) {
      oldProducer.close(Duration.ZERO);
    }
  }

  /** Asks for the topic first, since a producer would have the broker create a missing one. */
  private void connect() throws ExecutionException, InterruptedException {
    if (admin == null) {
      admin = Admin.create(settings);
    }
    DescribeTopicsOptions options = new DescribeTopicsOptions().timeoutMs(TIMEOUT_MILLIS);
    admin.describeTopics(List.of(topic), options).allTopicNames().get();
    close();
    producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
  }

  private void readSettings(Path file) {
    Properties given = new Properties();
    try (Reader reader = Files.newBufferedReader(file)) {
      given.load(reader);
    } catch (IOException | IllegalArgumentException fault) {
      throw new StocException(
          "Cannot read %s (%s). Check %s."
              .formatted(
                  file, fault.getClass().getSimpleName(), StocSettings.KAFKA_CONFIG_FILE.name()));
    }
    for (String name : given.stringPropertyNames()) {
      settings.put(name, given.getProperty(name).replace(USUAL_PACKAGE, SHADED_PACKAGE));
    }
  }
}
