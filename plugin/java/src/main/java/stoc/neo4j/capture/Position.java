package stoc.neo4j.capture;

import java.util.List;
import org.neo4j.procedure.Description;

/** How far the capture has come, and how it is set up. */
public record Position(
    @Description("New at each start of the database. Null if nothing is captured.") String stream,
    @Description("The number that the next change will get.") long next,
    @Description("The plugin's version.") String version,
    boolean capturing,
    String topic,
    String bootstrapServers,
    @Description("Changes that wait for Kafka.") long backlog,
    @Description("Changes that will never reach Kafka.") long dropped,
    @Description("What keeps changes from reaching Kafka.") String problem,
    @Description("Empty for all.") List<String> labels,
    @Description("Empty for all.") List<String> types,
    @Description("Empty for all.") List<String> properties,
    String serviceUrl,
    @Description("False on a member of a cluster that does not lead.") boolean leader) {}
