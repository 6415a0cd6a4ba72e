package stoc.neo4j.procedures;

import java.time.Duration;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.procedure.Admin;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.Plugin;
import stoc.neo4j.StocException;
import stoc.neo4j.capture.Capture;
import stoc.neo4j.capture.Page;
import stoc.neo4j.capture.Position;

/** What the service asks of the capture. These do not call the service. */
public final class CaptureProcedures {
  private static final int LONGEST_WAIT_SECONDS = 60;

  @Context public GraphDatabaseService database;
  @Context public TerminationGuard guard;

  @Procedure(name = "stoc.capture.position", mode = Mode.READ)
  @Description(
      "How far the change capture has come, once the commits under way have ended. It does not need"
          + " the service. Option: leader, to refuse on any other member of a cluster.")
  public Stream<Position> position(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Capture capture = Plugin.of(database).capture();
    if (Boolean.TRUE.equals(Options.known(given, "leader").get("leader"))) {
      capture.requireLeader();
    }
    return Stream.of(capture.settledPosition(guard));
  }

  // It writes nothing. The mode takes it to the leader, the only member that hears of commits.
  // It is for administrators because the changes are not filtered by the caller's privileges.
  @Admin
  @Procedure(name = "stoc.capture.read", mode = Mode.WRITE)
  @Description(
      "The captured changes from a position on, for the service. Options: wait (seconds, for a"
          + " change), and tokenHash (the SHA-256 of the token, in hex).")
  public Stream<Page> read(
      @Name("stream") String stream,
      @Name("first") Long first,
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Plugin plugin = Plugin.of(database);
    Map<String, Object> options = Options.known(given, "wait", "tokenHash");
    plugin.token().requireHash(options.get("tokenHash"));
    Duration patience = patienceOf(options.getOrDefault("wait", 0));
    return Stream.of(plugin.capture().read(stream, first == null ? 0 : first, patience, guard));
  }

  private static Duration patienceOf(Object wait) {
    if (wait instanceof Number seconds
        && seconds.doubleValue() >= 0
        && seconds.doubleValue() <= LONGEST_WAIT_SECONDS) {
      return Duration.ofNanos((long) (seconds.doubleValue() * 1e9));
    }
    throw new StocException(
        "wait is %s. Give seconds, from 0 to %d.".formatted(wait, LONGEST_WAIT_SECONDS));
  }
}
