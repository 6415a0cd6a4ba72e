package stoc.neo4j;

import org.neo4j.configuration.Config;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.logging.internal.LogService;

/** Neo4j's way into the jar: it asks for a plugin for each database. */
public final class StocExtension extends ExtensionFactory<StocExtension.Dependencies> {
  /** What Neo4j provides, each on first use. */
  public interface Dependencies {
    Config config();

    DatabaseManagementService databases();

    GraphDatabaseAPI database();

    LogService logs();
  }

  public StocExtension() {
    super(ExtensionType.DATABASE, "stoc");
  }

  @Override
  public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
    return new Plugin(dependencies);
  }
}
