package stoc.neo4j;

import org.neo4j.kernel.api.exceptions.Status;

/** Something that the user can put right. The message names the cause and the cure. */
public final class StocException extends RuntimeException implements Status.HasStatus {
  private static final long serialVersionUID = 1;

  public StocException(String message) {
    super(message);
  }

  /** With a status, Neo4j shows the message without wrapping it in class names. */
  @Override
  public Status status() {
    return Status.Procedure.ProcedureCallFailed;
  }
}
