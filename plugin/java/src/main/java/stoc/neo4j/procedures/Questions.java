package stoc.neo4j.procedures;

import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.Plugin;

/** What all questions to one level of a labeling have in common. */
public abstract class Questions {
  private static final double SECONDS = 60;

  @Context public GraphDatabaseService database;
  @Context public Transaction tx;
  @Context public TerminationGuard guard;

  /** Takes labeling, level, maxAge, timeout and these names. */
  static Options options(Map<String, Object> given, String... names) {
    Stream<String> own = Stream.concat(Stream.of("labeling", "level"), Stream.of(names));
    Stream<String> all = Stream.concat(own, Stream.of("maxAge"));
    return Options.only(given, SECONDS, all.toArray(String[]::new));
  }

  <T> T askAbout(Node node, String route, Options options, Class<T> as) {
    return ask(route, options.with("node", node.getElementId()), as);
  }

  <T> T ask(String route, Options options, Class<T> as) {
    Map<String, Object> query = options.with("by", "element").passedOn();
    return Plugin.of(database).service().get(route, query, options.seconds(), guard, as);
  }
}
