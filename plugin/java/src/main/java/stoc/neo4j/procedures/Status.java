package stoc.neo4j.procedures;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.neo4j.procedure.Description;
import stoc.neo4j.capture.Position;

/** The status of the service, and after it that of the capture. */
public record Status(
    String version,
    boolean ready,
    @Description("What keeps the service or the capture from being current.") String problem,
    String source,
    Long nodeCount,
    Long relationshipCount,
    @Description("Kafka offsets that the service has yet to apply.") Long lag,
    Long changesApplied,
    Long messagesRejected,
    Long rereads,
    Long pendingWrites,
    Long nodePropertiesWritten,
    Boolean retuning,
    Boolean resumed,
    String checkpointTime,
    List<String> warnings,
    Map<String, Object> labelings,
    boolean capturing,
    String topic,
    @Description("Changes in Neo4j that wait for Kafka.") long backlog,
    @Description("Changes that never reached Kafka, and were read from Neo4j.") long dropped,
    @Description("How the service hears of changes: direct, kafka, refresh or none.") String feed,
    @Description("Since the service last knew that it had every change.") Double feedAgeSeconds,
    @Description("Where windows end; null if there are none.") String asOf,
    Long renames,
    @Description("How events fare on their way to Kafka; null if none are published.")
        Map<String, Object> events) {

  /** From the service's answer, in which any field may be missing. */
  @SuppressWarnings("unchecked")
  static Status of(Map<?, ?> service, Position capture) {
    String problem =
        Stream.of(capture.problem(), (String) service.get("problem"))
            .filter(Objects::nonNull)
            .distinct()
            .collect(Collectors.joining(" "));
    return new Status(
        (String) service.get("version"),
        Boolean.TRUE.equals(service.get("ready")) && capture.problem() == null,
        problem.isEmpty() ? null : problem,
        (String) service.get("source"),
        (Long) service.get("nodeCount"),
        (Long) service.get("relationshipCount"),
        (Long) service.get("lag"),
        (Long) service.get("changesApplied"),
        (Long) service.get("messagesRejected"),
        (Long) service.get("rereads"),
        (Long) service.get("pendingWrites"),
        (Long) service.get("nodePropertiesWritten"),
        (Boolean) service.get("retuning"),
        (Boolean) service.get("resumed"),
        (String) service.get("checkpointTime"),
        (List<String>) service.get("warnings"),
        (Map<String, Object>) service.get("labelings"),
        capture.capturing(),
        capture.topic(),
        capture.backlog(),
        capture.dropped(),
        (String) service.get("feed"),
        service.get("feedAgeSeconds") instanceof Number age ? age.doubleValue() : null,
        (String) service.get("asOf"),
        (Long) service.get("renames"),
        (Map<String, Object>) service.get("events"));
  }
}
