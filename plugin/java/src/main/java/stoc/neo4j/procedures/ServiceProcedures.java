package stoc.neo4j.procedures;

import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.Plugin;
import stoc.neo4j.StocException;

/** Watching the service and the capture, and waiting for them. */
public final class ServiceProcedures {
  private static final double STATUS_SECONDS = 60;
  private static final double WAIT_SECONDS = 300;

  @Context public GraphDatabaseService database;
  @Context public Transaction tx;
  @Context public TerminationGuard guard;

  @Procedure(name = "stoc.status", mode = Mode.READ)
  @Description("Lag, counts, tuned values and drift, and the capture's backlog. Option: timeout.")
  public Stream<Status> status(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Plugin plugin = Plugin.of(database);
    double seconds = Options.only(given, STATUS_SECONDS).seconds();
    Map<?, ?> answer;
    try {
      answer = plugin.service().get("status", Map.of(), seconds, guard, Map.class);
    } catch (StocException failure) {
      if (plugin.capture().position().problem() == null) {
        throw failure;
      }
      // The service cannot start without Kafka, and that is when the backlog matters most.
      answer = Map.of("problem", failure.getMessage());
    }
    return Stream.of(Status.of(answer, plugin.capture().position()));
  }

  @Procedure(name = "stoc.await", mode = Mode.READ)
  @Description(
      "Waits until all that was committed before the call is labelled, and gives the status."
          + " Option: timeout (300 seconds).")
  public Stream<Status> await(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return complete("await", given);
  }

  @Procedure(name = "stoc.retune", mode = Mode.WRITE)
  @Description(
      "Tunes again what the configuration leaves open, waits for the new labels, and gives the"
          + " status. Option: timeout (300 seconds).")
  public Stream<Status> retune(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    return complete("retune", given);
  }

  private Stream<Status> complete(String route, Map<String, Object> given) {
    Plugin plugin = Plugin.of(database);
    double seconds = Options.only(given, WAIT_SECONDS).seconds();
    Caller.requireCanWait(tx, "stoc." + route);
    Map<?, ?> answer = plugin.service().post(route, Map.of(), seconds, guard, Map.class);
    return Stream.of(Status.of(answer, plugin.capture().position()));
  }
}
