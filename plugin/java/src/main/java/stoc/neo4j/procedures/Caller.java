package stoc.neo4j.procedures;

import java.lang.reflect.Method;
import java.util.Collection;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.api.KernelTransaction;
import org.neo4j.kernel.api.txstate.TxStateHolder;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.lock.ActiveLock;
import org.neo4j.lock.LockType;
import org.neo4j.lock.ResourceType;
import org.neo4j.memory.EmptyMemoryTracker;
import stoc.neo4j.StocException;

/** Whether the calling transaction can wait for the service, which may need its locks to write. */
final class Caller {
  private Caller() {}

  static boolean canWait(Transaction tx) {
    return obstacle(tx) == null;
  }

  static void requireCanWait(Transaction tx, String procedure) {
    String obstacle = obstacle(tx);
    if (obstacle != null) {
      throw new StocException(
          "%s cannot run in a transaction that %s: the service would wait for this transaction, and it for the service. Commit first, then call it."
              .formatted(procedure, obstacle));
    }
  }

  private static String obstacle(Transaction tx) {
    KernelTransaction kernel = ((InternalTransaction) tx).kernelTransaction();
    if (((TxStateHolder) kernel).hasTxStateWithChanges()) {
      return "has uncommitted changes";
    }
    for (Object held : locksOf(kernel)) {
      ActiveLock lock = (ActiveLock) held;
      if (lock.lockType() == LockType.EXCLUSIVE || lock.resourceType() == ResourceType.NODE) {
        return "holds write locks";
      }
    }
    return null;
  }

  /** The method gained a parameter after 5.26. */
  private static Collection<?> locksOf(KernelTransaction kernel) {
    try {
      for (Method method : kernel.getClass().getMethods()) {
        if (method.getName().equals("activeLocks")) {
          return (Collection<?>)
              (method.getParameterCount() == 0
                  ? method.invoke(kernel)
                  : method.invoke(kernel, EmptyMemoryTracker.INSTANCE));
        }
      }
      throw new NoSuchMethodException("activeLocks");
    } catch (ReflectiveOperationException fault) {
      throw new IllegalStateException("This Neo4j does not list a transaction's locks.", fault);
    }
  }
}
