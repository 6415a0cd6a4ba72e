package stoc.neo4j.capture;

import org.neo4j.procedure.Description;

/** Some consecutive changes from the ring, and where they lie. */
public record Page(
    @Description("New at each start of the database.") String stream,
    @Description("The number of the first change.") long first,
    @Description("The number after that of the last change.") long end,
    @Description("The number that the next change will get.") long next,
    @Description("How many transactions the changes are from.") long commits,
    @Description("The latest transaction, if the changes up to end cover it and all before.")
        String transaction,
    @Description("The last transaction before the stream. Null in a cluster.") String origin,
    @Description("The changes, as a record of UTF-8 JSON.") byte[] record) {}
