package stoc.neo4j.procedures;

import java.time.ZonedDateTime;
import java.util.Collections;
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

/** Descriptions and names of communities, and what became of them. */
public final class CommunityProcedures extends Questions {
  private static final long LARGEST_LIMIT = 1_000_000;

  public record Listed(
      long communityId,
      String name,
      long size,
      Long version,
      Long parentId,
      String seed,
      Double cohesion,
      Double internalWeight,
      Double externalWeight,
      Long sampleSize,
      List<Map<String, Object>> traits,
      List<Map<String, Object>> centralMembers,
      List<Map<String, Object>> neighbours,
      List<Map<String, Object>> carriers,
      @Description("Whether the community ended after the version since.") boolean retired,
      @Description("The labeling's version. Pass it as since next time.") long currentVersion,
      @Description("Its carriers above max_degree.") List<Map<String, Object>> ignoredCarriers,
      @Description("Also rises with the members' properties and edges.") Long contentVersion,
      @Description("The fields that come from a sample.") List<String> estimates,
      Long traitCount,
      Long neighbourCount,
      Long carrierCount,
      Long ignoredCarrierCount) {

    static Listed ofRetired(long id, long currentVersion) {
      return new Listed(
          id,
          null,
          0,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          null,
          true,
          currentVersion,
          null,
          null,
          null,
          null,
          null,
          null,
          null);
    }

    Listed at(long current) {
      return new Listed(
          communityId,
          name,
          size,
          version,
          parentId,
          seed,
          cohesion,
          internalWeight,
          externalWeight,
          sampleSize,
          traits,
          centralMembers,
          neighbours,
          carriers,
          false,
          current,
          ignoredCarriers,
          contentVersion,
          estimates,
          traitCount,
          neighbourCount,
          carrierCount,
          ignoredCarrierCount);
    }
  }

  public record Described(
      @Description("The fields that stoc.communities yields.") Map<String, Object> community,
      List<Node> members) {}

  public record Named(long communityId, @Description("The one that it has now.") String name) {}

  public record Event(
      String kind,
      Long communityId,
      long size,
      @Description("What it split from, or merged into.") Long otherId,
      Long otherSize,
      long version,
      ZonedDateTime time,
      @Description("The key of what has outgrown max_degree, or is restored.") String carrier,
      String partition) {}

  private record Listing(
      long version, boolean complete, List<Listed> communities, List<Long> retired) {}

  private record SentEvent(
      String kind,
      Long communityId,
      long size,
      Long otherId,
      Long otherSize,
      long version,
      String time,
      String carrier,
      String partition) {
    Event parsed() {
      return new Event(
          kind,
          communityId,
          size,
          otherId,
          otherSize,
          version,
          ZonedDateTime.parse(time),
          carrier,
          partition);
    }
  }

  private record History(boolean complete, List<SentEvent> events) {}

  @Procedure(name = "stoc.communities", mode = Mode.READ)
  @Description(
      "All communities, described, largest first; with since, those changed or retired after that"
          + " version; with content: true, also those whose members' properties or edges have"
          + " changed. Options: since, content, labeling, level, limit (10000), timeout.")
  public Stream<Listed> communities(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = wholeIfSince(options(given, "since", "content", "limit"));
    Listing answer = ask("communities", options, Listing.class);
    requireComplete(answer.complete(), options);
    return Stream.concat(
        answer.communities().stream().map(listed -> listed.at(answer.version())),
        answer.retired().stream().map(id -> Listed.ofRetired(id, answer.version())));
  }

  @Procedure(name = "stoc.describe", mode = Mode.READ)
  @Description(
      "One community, described, with its members. Options: labeling, level, limit (10000),"
          + " top, timeout.")
  @SuppressWarnings("unchecked")
  public Stream<Described> describe(
      @Name("communityId") Long communityId,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given, "limit", "top");
    if (communityId == null) {
      return Stream.empty();
    }
    Map<String, Object> answer = ask("communities/" + communityId, options, Map.class);
    ListedNodes members =
        new ListedNodes(
            (List<String>) answer.remove("members"),
            ((List<Long>) answer.remove("elements")).stream().mapToLong(id -> id).toArray(),
            (List<String>) answer.remove("keyProperties"),
            (List<List<String>>) answer.remove("compositeKeys"));
    return Stream.of(
        new Described(answer, members.rows(tx, guard, (node, place) -> node).toList()));
  }

  @Procedure(name = "stoc.rename", mode = Mode.WRITE)
  @Description(
      "Gives a community a name that follows its id. Null or '' gives the computed one back."
          + " Options: labeling, level, timeout.")
  public Stream<Named> rename(
      @Name("communityId") Long communityId,
      @Name("name") String name,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given);
    if (communityId == null) {
      return Stream.empty();
    }
    String route = "communities/" + communityId + "/name";
    Map<String, Object> body = Collections.singletonMap("name", name);
    return Stream.of(
        Plugin.of(database)
            .service()
            .send("PUT", route, options.passedOn(), body, options.seconds(), guard, Named.class));
  }

  @Procedure(name = "stoc.history", mode = Mode.READ)
  @Description(
      "Births, splits, merges and deaths, oldest first: the latest, or those after the version"
          + " since. With kind: ['outgrown', 'restored'], the carriers that have crossed"
          + " max_degree. Options: since, communityId, kind, labeling, level, limit (10000),"
          + " timeout.")
  public Stream<Event> history(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = wholeIfSince(options(given, "since", "communityId", "kind", "limit"));
    History answer = ask("history", options, History.class);
    requireComplete(answer.complete(), options);
    return answer.events().stream().map(SentEvent::parsed);
  }

  /** Rows cannot tell that some are missing, so only a limit of the caller's may cut them short. */
  private static Options wholeIfSince(Options options) {
    Map<String, Object> given = options.passedOn();
    return given.containsKey("since") && !given.containsKey("limit")
        ? options.with("limit", LARGEST_LIMIT)
        : options;
  }

  private static void requireComplete(boolean complete, Options options) {
    Object since = options.passedOn().get("since");
    if (since != null && !complete) {
      throw new StocException(
          "The history does not reach back to version %s, or that is from another run of the service. Call again without since."
              .formatted(since));
    }
  }
}
