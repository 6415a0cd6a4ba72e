package stoc.neo4j.procedures;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import org.neo4j.procedure.UserFunction;
import stoc.neo4j.Plugin;

/** Questions about nodes and communities. As elsewhere in Cypher, null gives nothing. */
public final class QueryProcedures {
  private static final double SECONDS = 60;

  @Context public GraphDatabaseService database;
  @Context public Transaction tx;
  @Context public TerminationGuard guard;

  public record Community(Long communityId, long size, String seed) {}

  public record Member(Node node) {}

  public record Neighbour(Node node, double distance) {}

  private record Communities(List<Community> communities) {}

  private record Members(List<String> members, long[] elements, List<String> keyProperties) {}

  private record Near(String node, double distance) {}

  private record Nearby(List<Near> nodes, long[] elements, List<String> keyProperties) {}

  private record Distance(double distance) {}

  @Procedure(name = "stoc.community", mode = Mode.READ)
  @Description("The community of a node. Options: labeling, timeout.")
  public Stream<Community> community(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = Options.only(given, SECONDS, "labeling");
    return node == null
        ? Stream.empty()
        : Stream.of(askAbout(node, "community", options, Community.class));
  }

  @Procedure(name = "stoc.members", mode = Mode.READ)
  @Description(
      "The members of a node's community, itself included. Options: labeling, limit (10000),"
          + " timeout.")
  public Stream<Member> members(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    if (node == null) {
      return Stream.empty();
    }
    Options options = Options.only(given, SECONDS, "labeling", "limit");
    Members answer = askAbout(node, "members", options, Members.class);
    return new ListedNodes(answer.members(), answer.elements(), answer.keyProperties())
        .rows(tx, guard, (member, place) -> new Member(member));
  }

  @Procedure(name = "stoc.around", mode = Mode.READ)
  @Description(
      "A node's own circle: the nodes within tau that such nodes connect to it, nearest first."
          + " Options: tau, labeling, limit (10000), timeout.")
  public Stream<Neighbour> around(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return neighbours(node, "around", Options.only(given, SECONDS, "tau", "labeling", "limit"));
  }

  @Procedure(name = "stoc.similar", mode = Mode.READ)
  @Description(
      "The nodes most like a node, linked to it or not, nearest first. Options: topK (10),"
          + " labeling, limit, timeout.")
  public Stream<Neighbour> similar(
      @Name("node") Node node,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return neighbours(node, "similar", Options.only(given, SECONDS, "topK", "labeling", "limit"));
  }

  @Procedure(name = "stoc.communities", mode = Mode.READ)
  @Description("All communities, largest first. Options: labeling, limit (10000), timeout.")
  public Stream<Community> communities(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = Options.only(given, SECONDS, "labeling", "limit");
    return ask("communities", options, Communities.class).communities().stream();
  }

  @UserFunction(name = "stoc.distance")
  @Description("How far apart two nodes are, from 0 to 1. Options: labeling, timeout.")
  public Double distance(
      @Name("a") Node a,
      @Name("b") Node b,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    if (a == null || b == null) {
      return null;
    }
    Options options =
        Options.only(given, SECONDS, "labeling")
            .with("a", a.getElementId())
            .with("b", b.getElementId());
    return ask("distance", options, Distance.class).distance();
  }

  private Stream<Neighbour> neighbours(Node node, String route, Options options) {
    if (node == null) {
      return Stream.empty();
    }
    Nearby answer = askAbout(node, route, options, Nearby.class);
    List<Near> nodes = answer.nodes();
    List<String> keys = nodes.stream().map(Near::node).toList();
    return new ListedNodes(keys, answer.elements(), answer.keyProperties())
        .rows(tx, guard, (found, place) -> new Neighbour(found, nodes.get(place).distance()));
  }

  private <T> T askAbout(Node node, String route, Options options, Class<T> as) {
    return ask(route, options.with("node", node.getElementId()), as);
  }

  private <T> T ask(String route, Options options, Class<T> as) {
    Map<String, Object> query = options.with("by", "element").passedOn();
    return Plugin.of(database).service().get(route, query, options.seconds(), guard, as);
  }
}
