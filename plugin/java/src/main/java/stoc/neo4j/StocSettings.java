package stoc.neo4j;

import static org.neo4j.configuration.SettingValueParsers.PATH;
import static org.neo4j.configuration.SettingValueParsers.SECURE_STRING;
import static org.neo4j.configuration.SettingValueParsers.STRING;

import java.nio.file.Path;
import org.neo4j.configuration.Description;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.configuration.SettingBuilder;
import org.neo4j.configuration.SettingsDeclaration;
import org.neo4j.graphdb.config.Setting;
import org.neo4j.string.SecureString;

/** The lines of neo4j.conf. Most are text, since a value that Neo4j cannot parse would stop it. */
public final class StocSettings implements SettingsDeclaration {
  @Description("The address of the stoc service, which the stoc.* procedures call.")
  public static final Setting<String> SERVICE_URL = text("service.url", "http://127.0.0.1:7475");

  @Description("The token of the stoc service, if it has one.")
  public static final Setting<SecureString> SERVICE_TOKEN =
      SettingBuilder.newBuilder("dbms.stoc.service.token", SECURE_STRING, null).build();

  @Description("The database whose communities the stoc service keeps.")
  public static final Setting<String> DATABASE = text("database", "neo4j");

  @Description("Kafka's brokers, as host:port with commas between. If unset, Kafka is not used.")
  public static final Setting<String> BOOTSTRAP_SERVERS = text("kafka.bootstrap_servers", "");

  @Description("The Kafka topic that gets the changes.")
  public static final Setting<String> TOPIC = text("kafka.topic", "stoc.changes");

  @Description("A properties file for Kafka's client, with its TLS and SASL settings.")
  public static final Setting<Path> KAFKA_CONFIG_FILE =
      SettingBuilder.newBuilder("dbms.stoc.kafka.config_file", PATH, null)
          .setDependency(GraphDatabaseSettings.neo4j_home)
          .build();

  @Description("Whether changes are captured at all.")
  public static final Setting<String> ENABLED = text("capture.enabled", "true");

  @Description("Capture only nodes with one of these labels. By default, all.")
  public static final Setting<String> LABELS = text("capture.labels", "");

  @Description("Capture only relationships of these types. By default, all.")
  public static final Setting<String> TYPES = text("capture.types", "");

  @Description("Capture only these properties. By default, all.")
  public static final Setting<String> PROPERTIES = text("capture.properties", "");

  @Description("The heap for the latest changes. Unless it is set, at most a tenth of the heap.")
  public static final Setting<String> BUFFER_SIZE = text("capture.buffer_size", "64m");

  /** Neo4j makes the instance, as a Java service. */
  public StocSettings() {}

  private static Setting<String> text(String name, String byDefault) {
    return SettingBuilder.newBuilder("dbms.stoc." + name, STRING, byDefault).build();
  }
}
