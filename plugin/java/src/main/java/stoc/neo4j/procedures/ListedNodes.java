package stoc.neo4j.procedures;

import java.math.BigDecimal;
import java.util.ArrayList;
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
record ListedNodes(
    List<String> keys,
    long[] elements,
    List<String> keyProperties,
    List<List<String>> compositeKeys) {
  ListedNodes {
    compositeKeys = compositeKeys == null ? List.of() : compositeKeys;
  }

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
      for (List<String> properties : compositeKeys) {
        if (hasParts(node, properties, partsOf(keys.get(place)))) {
          return node;
        }
      }
      return keyProperties.isEmpty() && compositeKeys.isEmpty() ? node : null;
    } catch (NotFoundException deleted) {
      return null;
    }
  }

  /** Counted from the end, since the label in front of a key may hold a slash. */
  private static boolean hasParts(Node node, List<String> properties, List<String> parts) {
    int first = parts.size() - properties.size();
    return first >= 0
        && IntStream.range(0, properties.size())
            .allMatch(
                i -> readsAs(node.getProperty(properties.get(i), null), parts.get(first + i)));
  }

  /** Slashes divide the parts, and a backslash takes the next character as it is. */
  private static List<String> partsOf(String key) {
    List<String> parts = new ArrayList<>();
    StringBuilder part = new StringBuilder();
    for (int at = 0; at < key.length(); at++) {
      if (key.charAt(at) == '/') {
        parts.add(part.toString());
        part.setLength(0);
      } else {
        part.append(key.charAt(key.charAt(at) == '\\' && at + 1 < key.length() ? ++at : at));
      }
    }
    parts.add(part.toString());
    return parts;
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
