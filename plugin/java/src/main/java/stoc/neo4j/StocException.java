package stoc.neo4j;

import org.neo4j.kernel.api.exceptions.Status;

/** Something that the user can put right. The message names the cause and the cure. */
public final class StocException extends RuntimeException implements Status.HasStatus {
  private static final long serialVersionUID = 1;

  private final transient Status status;

  public StocException(String message) {
    this(message, Status.Procedure.ProcedureCallFailed);
  }

  public StocException(String message, Status status) {
    super(message);
    this.status = status;
  }

  /** With a status, Neo4j shows the message without wrapping it in class names. */
  @Override
  public Status status() {
    return status;
  }
}
