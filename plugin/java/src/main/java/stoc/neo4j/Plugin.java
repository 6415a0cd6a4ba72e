package stoc.neo4j;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.configuration.Config;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.kernel.internal.Version;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;
import org.neo4j.logging.Log;
import stoc.neo4j.capture.Capture;
import stoc.neo4j.service.ServiceClient;
import stoc.neo4j.service.Token;

/** The plugin in one database. No fault of its own keeps Neo4j from starting or stopping. */
public final class Plugin extends LifecycleAdapter {
  private static final String SUPPORTED_RELEASES = "(5\\.26|20\\d\\d)\\..*";

  // Procedures find the plugin here. To have it injected, they would need to be unrestricted.
  private static final Map<String, Plugin> BY_DATABASE = new ConcurrentHashMap<>();

  private final StocExtension.Dependencies neo4j;
  private String database;
  private String servedDatabase;
  private Capture capture;
  private Token token;
  private ServiceClient service;

  Plugin(StocExtension.Dependencies neo4j) {
    this.neo4j = neo4j;
  }

  /** The plugin of a database, which must be the one that the service keeps. */
  public static Plugin of(GraphDatabaseService database) {
    Plugin plugin = BY_DATABASE.get(database.databaseName());
    if (plugin == null) {
      throw new StocException("The stoc plugin did not start. See neo4j.log, and restart Neo4j.");
    }
    if (plugin.capture == null) {
      throw new StocException(
          "stoc serves the database '%s', and this is '%s'. Switch to it, or change %s."
              .formatted(plugin.servedDatabase, plugin.database, StocSettings.DATABASE.name()));
    }
    return plugin;
  }

  public Capture capture() {
    return capture;
  }

  public Token token() {
    return token;
  }

  public ServiceClient service() {
    return service;
  }

  @Override
  public void start() {
    try {
      Config config = neo4j.config();
      database = neo4j.database().databaseName();
      servedDatabase = config.get(StocSettings.DATABASE);
      if (database.equalsIgnoreCase(servedDatabase)) {
        token = new Token(config.get(StocSettings.SERVICE_TOKEN));
        service = new ServiceClient(config, token);
        startCapture(config, neo4j.logs().getUserLog(Plugin.class));
      }
      BY_DATABASE.put(database, this);
    } catch (RuntimeException | LinkageError fault) {
      // Neo4j's log may be the very thing that failed.
      System.getLogger("stoc").log(System.Logger.Level.ERROR, "stoc did not start", fault);
    }
  }

  @Override
  public void stop() {
    BY_DATABASE.values().remove(this);
    if (capture != null) {
      capture.stop();
    }
  }

  private void startCapture(Config config, Log log) {
    capture = new Capture(config, log);
    try {
      String release = Version.getNeo4jVersion();
      if (!release.matches(SUPPORTED_RELEASES)) {
        throw new StocException(
            "Neo4j %s is not supported. Use 5.26 or a later release.".formatted(release));
      }
      capture.start(neo4j.databases(), neo4j.database());
    } catch (RuntimeException | LinkageError fault) {
      capture.giveUp(fault);
    }
  }
}
