package stoc.neo4j.procedures;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;

/** Finds nodes by what they are called. */
public final class SearchProcedures extends Questions {
  public record Hit(
      Node node,
      String caption,
      Long communityId,
      @Description("What matches best: key, caption or property.") String matched,
      String property,
      String value,
      boolean exact,
      Double feedAgeSeconds) {}

  private record Found(String node, String caption, Long communityId) {}

  private record Match(String matched, String property, String value, boolean exact) {}

  private record Matches(
      List<Found> nodes,
      List<Match> matches,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      Double feedAgeSeconds) {
    Hit hit(Node node, int place) {
      Found found = nodes.get(place);
      Match match = matches.get(place);
      return new Hit(
          node,
          found.caption(),
          found.communityId(),
          match.matched(),
          match.property(),
          match.value(),
          match.exact(),
          feedAgeSeconds);
    }
  }

  @Procedure(name = "stoc.search", mode = Mode.READ)
  @Description(
      "The nodes that have every word of a text, best first. Options: limit (10), offset, labeling,"
          + " level, timeout.")
  public Stream<Hit> search(
      @Name("text") String text,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given, "limit", "offset");
    if (text == null || text.isEmpty()) {
      return Stream.empty();
    }
    Matches answer =
        ask("search", options.with("text", text).with("carriers", true), Matches.class);
    List<String> keys = answer.nodes().stream().map(Found::node).toList();
    return new ListedNodes(keys, answer.elements(), answer.keyProperties(), answer.compositeKeys())
        .rows(tx, guard, answer::hit);
  }
}
