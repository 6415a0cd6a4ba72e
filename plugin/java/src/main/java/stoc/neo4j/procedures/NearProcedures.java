package stoc.neo4j.procedures;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import stoc.neo4j.Plugin;
import stoc.neo4j.StocException;

/** Questions about several nodes, or about one that is not there yet. */
public final class NearProcedures extends Questions {
  private static final int MOST_SEEDS = 1000;

  public record Near(Node node, double score, Double feedAgeSeconds) {}

  public record Placement(
      Long communityId,
      long size,
      Long parentId,
      @Description("Maps of node and score, best first.") List<Map<String, Object>> nearest,
      @Description("Null without a components labeling.") Map<String, Object> ring,
      List<Map<String, Object>> ignoredLinks,
      List<String> warnings,
      Double feedAgeSeconds) {}

  private record Scored(String node, double score) {}

  private record NearAnswer(
      List<Scored> nodes,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      Double feedAgeSeconds) {}

  private record Ring(
      String labeling,
      Long communityId,
      long size,
      List<Map<String, Object>> joins,
      List<String> members,
      List<String> ignoredCarriers,
      List<String> outgrownCarriers,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys) {}

  private record PlaceAnswer(
      Long communityId,
      long size,
      Long parentId,
      List<Scored> nearest,
      Ring ring,
      List<Map<String, Object>> ignoredLinks,
      List<String> warnings,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      Double feedAgeSeconds) {}

  @Procedure(name = "stoc.near", mode = Mode.READ)
  @Description(
      "The members that belong with a node or a list of nodes, best first. Options: topK (10),"
          + " labeling, level, maxAge, timeout.")
  public Stream<Near> near(
      @Name("nodes") Object nodes,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given, "topK");
    List<String> seeds = NewNode.listed(nodes).map(NearProcedures::seed).distinct().toList();
    if (seeds.isEmpty()) {
      return Stream.empty();
    }
    if (seeds.size() > MOST_SEEDS) { // the service would find the address too long to read
      throw new StocException(
          "There are %d nodes. Give at most %d.".formatted(seeds.size(), MOST_SEEDS));
    }
    NearAnswer answer = ask("near", options.with("node", seeds), NearAnswer.class);
    List<Scored> found = answer.nodes();
    return new ListedNodes(
            keys(found), answer.elements(), answer.keyProperties(), answer.compositeKeys())
        .rows(
            tx,
            guard,
            (node, place) -> new Near(node, found.get(place).score(), answer.feedAgeSeconds()));
  }

  @Procedure(name = "stoc.place", mode = Mode.READ)
  @Description(
      "Where a new node would go, with its nearest members and its ring. Nothing is changed. The"
          + " map takes links, properties, labels, topK (10), labeling, level, maxAge, timeout.")
  public Stream<Placement> place(
      @Name("node") Map<String, Object> node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    if (node == null) {
      return Stream.empty();
    }
    Map<String, Object> rest = new HashMap<>(node);
    rest.putAll(given == null ? Map.of() : given);
    Map<String, Object> body =
        NewNode.body(rest.remove("links"), rest.remove("properties"), rest.remove("labels"));
    Options options = options(rest, "links", "properties", "labels", "topK").with("by", "element");
    PlaceAnswer answer =
        Plugin.of(database)
            .service()
            .send(
                "POST",
                "place",
                options.passedOn(),
                body,
                options.seconds(),
                guard,
                PlaceAnswer.class);
    List<Scored> found = answer.nearest();
    List<Map<String, Object>> nearest =
        new ListedNodes(
                keys(found), answer.elements(), answer.keyProperties(), answer.compositeKeys())
            .rows(
                tx,
                guard,
                (member, place) ->
                    Map.<String, Object>of("node", member, "score", found.get(place).score()))
            .toList();
    return Stream.of(
        new Placement(
            answer.communityId(),
            answer.size(),
            answer.parentId(),
            nearest,
            answer.ring() == null ? null : withNodes(answer.ring()),
            answer.ignoredLinks(),
            answer.warnings(),
            answer.feedAgeSeconds()));
  }

  private Map<String, Object> withNodes(Ring ring) {
    List<Node> members = new ArrayList<>();
    new ListedNodes(ring.members(), ring.elements(), ring.keyProperties(), ring.compositeKeys())
        .rows(tx, guard, (member, place) -> member)
        .forEach(members::add);
    Map<String, Object> map = new HashMap<>();
    map.put("labeling", ring.labeling());
    map.put("communityId", ring.communityId());
    map.put("size", ring.size());
    map.put("joins", ring.joins());
    map.put("members", members);
    map.put("ignoredCarriers", ring.ignoredCarriers());
    map.put("outgrownCarriers", ring.outgrownCarriers());
    return map;
  }

  private static String seed(Object given) {
    if (given instanceof Node node) {
      return node.getElementId();
    }
    throw new StocException(
        "stoc.near takes nodes, and %s is none. MATCH them first.".formatted(given));
  }

  private static List<String> keys(List<Scored> found) {
    return found.stream().map(Scored::node).toList();
  }
}
