package stoc.neo4j.capture;

import java.util.Set;
import org.neo4j.configuration.Config;
import stoc.neo4j.StocSettings;

/** What may leave the database. */
record Filters(NameFilter labels, NameFilter types, NameFilter properties) {
  private static final NameFilter ANY = new NameFilter(Set.of());
  static final Filters NONE = new Filters(ANY, ANY, ANY);

  static Filters of(Config config) {
    return new Filters(
        NameFilter.of(config, StocSettings.LABELS),
        NameFilter.of(config, StocSettings.TYPES),
        NameFilter.of(config, StocSettings.PROPERTIES));
  }
}
