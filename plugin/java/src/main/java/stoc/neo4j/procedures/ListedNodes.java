package stoc.neo4j.procedures;

import java.math.BigDecimal;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.TerminationGuard;

/** The nodes in an answer. Neo4j reuses ids, so each must still have the key that is listed. */
record ListedNodes(List<String> keys, long[] elements, List<String> keyProperties) {
  /** A row for each node that is still there, from the node and its place in the list. */
  <T> Stream<T> rows(Transaction tx, TerminationGuard guard, BiFunction<Node, Integer, T> row) {
    return IntStream.range(0, elements.length)
        .mapToObj(
            place -> {
              guard.check();
              Node node = find(tx, place);
              return node == null ? null : row.apply(node, place);
            })
        .filter(Objects::nonNull);
  }

  @SuppressWarnings({"deprecation", "removal"}) // the service keeps numeric ids, which are smaller
  private Node find(Transaction tx, int place) {
    try {
      Node node = tx.getNodeById(elements[place]);
      for (String property : keyProperties) {
        if (readsAs(node.getProperty(property, null), keys.get(place))) {
          return node;
        }
      }
      return keyProperties.isEmpty() ? node : null;
    } catch (NotFoundException deleted) {
      return null;
    }
  }

  private static boolean readsAs(Object value, String key) {
    if (value instanceof Double || value instanceof Float) { // Java and Python spell these unalike
      try {
        BigDecimal listed = new BigDecimal(key.substring(key.lastIndexOf(':') + 1));
        return listed.doubleValue() == ((Number) value).doubleValue();
      } catch (NumberFormatException notANumber) {
        return false;
      }
    }
    return value != null && (key.equals(value.toString()) || key.endsWith(":" + value));
  }
}
