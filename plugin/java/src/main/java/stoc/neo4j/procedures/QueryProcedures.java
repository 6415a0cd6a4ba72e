package stoc.neo4j.procedures;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.UserFunction;

/** Questions about nodes. As elsewhere in Cypher, null gives nothing. */
public final class QueryProcedures extends Questions {
  public record Community(
      Long communityId,
      long size,
      Long version,
      Long parentId,
      String seed,
      List<Map<String, Object>> memberships,
      Double feedAgeSeconds,
      Long contentVersion) {}

  public record Explanation(
      Long communityId,
      long size,
      Long version,
      Long parentId,
      String seed,
      String name,
      double firmness,
      double linkShare,
      Double likeness,
      long links,
      long totalLinks,
      List<Map<String, Object>> traits,
      List<Map<String, Object>> carriers,
      Map<String, Object> runnerUp,
      List<Map<String, Object>> memberships,
      Double feedAgeSeconds,
      @Description("Its carriers above max_degree.") List<Map<String, Object>> ignoredCarriers,
      Long contentVersion,
      @Description("What the method went by.") Map<String, Object> account,
      @Description("The fields that come from a sample.") List<String> estimates,
      Long traitCount,
      Long carrierCount,
      Long ignoredCarrierCount) {}

  public record Member(Node node, Double feedAgeSeconds) {}

  public record Neighbour(Node node, double distance, Double feedAgeSeconds) {}

  private record Members(
      List<String> members,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      Double feedAgeSeconds) {}

  private record Near(String node, double distance) {}

  private record Nearby(
      List<Near> nodes,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      Double feedAgeSeconds) {}

  private record Distance(double distance) {}

  @Procedure(name = "stoc.community", mode = Mode.READ)
  @Description("The community of a node. Options: labeling, level, timeout.")
  public Stream<Community> community(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given);
    return node == null
        ? Stream.empty()
        : Stream.of(askAbout(node, "community", options, Community.class));
  }

  @Procedure(name = "stoc.explain", mode = Mode.READ)
  @Description(
      "Why a node is in its community, how firmly, and where else it might be. Options: top,"
          + " labeling, level, timeout.")
  public Stream<Explanation> explain(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given, "top");
    return node == null
        ? Stream.empty()
        : Stream.of(askAbout(node, "explain", options, Explanation.class));
  }

  @Procedure(name = "stoc.members", mode = Mode.READ)
  @Description(
      "The members of a node's community, itself included. Options: labeling, level, limit (10000),"
          + " timeout.")
  public Stream<Member> members(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    if (node == null) {
      return Stream.empty();
    }
    Options options = options(given, "limit");
    Members answer = askAbout(node, "members", options, Members.class);
    return new ListedNodes(
            answer.members(), answer.elements(), answer.keyProperties(), answer.compositeKeys())
        .rows(tx, guard, (member, place) -> new Member(member, answer.feedAgeSeconds()));
  }

  @Procedure(name = "stoc.around", mode = Mode.READ)
  @Description(
      "A node's own circle: the nodes within tau that such nodes connect to it, nearest first."
          + " Options: tau, labeling, level, limit (10000), timeout.")
  public Stream<Neighbour> around(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return neighbours(node, "around", options(given, "tau", "limit"));
  }

  @Procedure(name = "stoc.similar", mode = Mode.READ)
  @Description(
      "The nodes most like a node, linked to it or not, nearest first. Options: topK (10),"
          + " labeling, level, limit, timeout.")
  public Stream<Neighbour> similar(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return neighbours(node, "similar", options(given, "topK", "limit"));
  }

  @UserFunction(name = "stoc.distance")
  @Description(
      "How far apart two nodes are, from 0 to 1. Options: labeling, level, maxAge, timeout.")
  public Double distance(
      @Name("a") Node a,
      @Name("b") Node b,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    if (a == null || b == null) {
      return null;
    }
    Options options = options(given).with("a", a.getElementId()).with("b", b.getElementId());
    return ask("distance", options, Distance.class).distance();
  }

  private Stream<Neighbour> neighbours(Node node, String route, Options options) {
    if (node == null) {
      return Stream.empty();
    }
    Nearby answer = askAbout(node, route, options, Nearby.class);
    List<Near> nodes = answer.nodes();
    List<String> keys = nodes.stream().map(Near::node).toList();
    return new ListedNodes(keys, answer.elements(), answer.keyProperties(), answer.compositeKeys())
        .rows(
            tx,
            guard,
            (found, place) ->
                new Neighbour(found, nodes.get(place).distance(), answer.feedAgeSeconds()));
  }
}
