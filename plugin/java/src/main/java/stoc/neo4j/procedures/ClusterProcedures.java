package stoc.neo4j.procedures;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Transaction;
import org.neo4j.logging.Log;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.Plugin;
import stoc.neo4j.StocException;

/** One run of a method on the service's graph, in the modes that GDS has. */
public final class ClusterProcedures {
  private static final double SECONDS = 3600;
  private static final String SETTINGS =
      " Takes one map, with method, its options, the configuration keys of GDS, and timeout."
          + " It runs on the service's graph, so leave out a graph name and the projection.";

  @Context public GraphDatabaseService database;
  @Context public Transaction tx;
  @Context public TerminationGuard guard;
  @Context public Log log;

  public record Assignment(
      long nodeId,
      Node node,
      long communityId,
      @Description("With levels: its id at each, finest first.")
          List<Long> intermediateCommunityIds,
      @Description("If the method can give a node several: each communityId, with its share.")
          List<Map<String, Object>> memberships,
      @Description("communityId, as GDS's WCC names it.") long componentId,
      @Description("Those of the whole run, in each row.") List<String> warnings) {}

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
      List<String> warnings,
      long componentCount,
      Map<String, Object> componentDistribution,
      List<Double> modularities,
      long ranLevels,
      Boolean didConverge) {}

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
      List<String> warnings,
      long componentCount,
      Map<String, Object> componentDistribution,
      List<Double> modularities,
      long ranLevels,
      Boolean didConverge) {}

  public record Mutated(
      long nodeCount,
      long communityCount,
      Map<String, Object> communityDistribution,
      long componentCount,
      Map<String, Object> componentDistribution,
      double modularity,
      List<Double> modularities,
      long ranLevels,
      boolean didConverge,
      long preProcessingMillis,
      long computeMillis,
      long postProcessingMillis,
      long mutateMillis,
      long nodePropertiesWritten,
      Map<String, Object> configuration) {}

  public record Estimate(
      String requiredMemory,
      String treeView,
      Map<String, Object> mapView,
      long bytesMin,
      long bytesMax,
      long nodeCount,
      long relationshipCount,
      double heapPercentageMin,
      double heapPercentageMax,
      List<String> warnings) {}

  private record Assignments(
      List<String> nodes,
      long[] elements,
      long[] communityIds,
      List<List<Long>> intermediateCommunityIds,
      List<List<Map<String, Object>>> memberships,
      List<String> keyProperties,
      List<List<String>> compositeKeys,
      List<String> warnings) {
    Assignment of(Node node, int place) {
      return new Assignment(
          elements[place],
          node,
          communityIds[place],
          intermediateCommunityIds == null ? null : intermediateCommunityIds.get(place),
          memberships == null ? null : memberships.get(place),
          communityIds[place],
          warnings);
    }
  }

  @Procedure(name = "stoc.cluster.stream", mode = Mode.READ)
  @Description("Runs a method, and gives each node's community." + SETTINGS)
  public Stream<Assignment> stream(
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    Assignments all = run("stream", given, Assignments.class);
    all.warnings().forEach(warning -> log.warn("stoc.cluster.stream: %s", warning));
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

  @Procedure(name = "stoc.cluster.estimate", mode = Mode.READ)
  @Description("The memory that a run would need in the service." + SETTINGS)
  public Stream<Estimate> estimate(
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    return Stream.of(run("estimate", given, Estimate.class));
  }

  /** Takes whatever GDS's does and yields its columns, so that a script gets as far as the cure. */
  @Procedure(name = "stoc.cluster.mutate", mode = Mode.READ)
  @Description("Always fails, since nothing is projected. Use stoc.cluster.write.")
  public Stream<Mutated> mutate(
      @Name(value = "graphName", defaultValue = "null") Object graphName,
      @Name(value = "configuration", defaultValue = "{}") Map<String, Object> given) {
    throw new StocException(
        "There is no projected graph to mutate. Call stoc.cluster.write with writeProperty in"
            + " place of mutateProperty, or stoc.cluster.stream, and leave out the graph name.");
  }

  private <T> T run(String output, Map<String, Object> given, Class<T> as) {
    Options options =
        Options.open(given, SECONDS).with("output", output).with("wait", Caller.canWait(tx));
    return Plugin.of(database)
        .service()
        .post("runs", options.passedOn(), options.seconds(), guard, as);
  }
}
