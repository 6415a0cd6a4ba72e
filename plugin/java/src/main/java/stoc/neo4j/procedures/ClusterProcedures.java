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
import stoc.neo4j.Plugin;

/** One run of a method on the service's graph, in the modes that GDS has. */
public final class ClusterProcedures {
  private static final double SECONDS = 3600;
  private static final String SETTINGS =
      " Takes method, its options, nodeLabels, relationshipTypes, minCommunitySize and timeout.";

  @Context public GraphDatabaseService database;
  @Context public Transaction tx;
  @Context public TerminationGuard guard;

  public record Assignment(
      long nodeId,
      Node node,
      long communityId,
      @Description("With levels: its id at each, finest first.")
          List<Long> intermediateCommunityIds,
      @Description("If the method can give a node several: each communityId, with its share.")
          List<Map<String, Object>> memberships) {}

  public record Stats(
      long nodeCount,
      long memberCount,
      long relationshipCount,
      long communityCount,
      List<Long> communityCounts,
      Map<String, Object> communityDistribution,
      Double modularity,
      Double wcss,
      long preProcessingMillis,
      long computeMillis,
      long postProcessingMillis,
      Map<String, Object> configuration,
      Map<String, Object> learned,
      List<String> warnings) {}

  public record Written(
      long nodeCount,
      long memberCount,
      long relationshipCount,
      long communityCount,
      List<Long> communityCounts,
      Map<String, Object> communityDistribution,
      Double modularity,
      Double wcss,
      long preProcessingMillis,
      long computeMillis,
      long postProcessingMillis,
      long writeMillis,
      long nodePropertiesWritten,
      Map<String, Object> configuration,
      Map<String, Object> learned,
      List<String> warnings) {}

  private record Assignments(
      List<String> nodes,
      long[] elements,
      long[] communityIds,
      List<List<Long>> intermediateCommunityIds,
      List<List<Map<String, Object>>> memberships,
      List<String> keyProperties,
      List<List<String>> compositeKeys) {
    Assignment of(Node node, int place) {
      return new Assignment(
          elements[place],
          node,
          communityIds[place],
          intermediateCommunityIds == null ? null : intermediateCommunityIds.get(place),
          memberships == null ? null : memberships.get(place));
    }
  }

  @Procedure(name = "stoc.cluster.stream", mode = Mode.READ)
  @Description("Runs a method, and gives each node's community." + SETTINGS)
  public Stream<Assignment> stream(
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    Assignments all = run("stream", given, Assignments.class);
    return new ListedNodes(all.nodes(), all.elements(), all.keyProperties(), all.compositeKeys())
        .rows(tx, guard, all::of);
  }

  @Procedure(name = "stoc.cluster.stats", mode = Mode.READ)
  @Description("Runs a method, and sums up the result." + SETTINGS)
  public Stream<Stats> stats(
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    return Stream.of(run("stats", given, Stats.class));
  }

  @Procedure(name = "stoc.cluster.write", mode = Mode.WRITE)
  @Description("Runs a method, and commits each node's community to writeProperty." + SETTINGS)
  public Stream<Written> write(
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    Caller.requireCanWait(tx, "stoc.cluster.write");
    return Stream.of(run("write", given, Written.class));
  }

  private <T> T run(String output, Map<String, Object> given, Class<T> as) {
    Options options =
        Options.open(given, SECONDS).with("output", output).with("wait", Caller.canWait(tx));
    return Plugin.of(database)
        .service()
        .post("runs", options.passedOn(), options.seconds(), guard, as);
  }
}
