package stoc.neo4j.procedures;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import stoc.neo4j.StocException;

/** The map that a procedure takes: its timeout, and the rest, which is for the service to judge. */
record Options(double seconds, Map<String, Object> passedOn) {
  private static final String TIMEOUT = "timeout";
  private static final double LONGEST_SECONDS = 3600;

  /** Takes any name. A null value stands for the default. */
  static Options open(Map<String, Object> given, double defaultSeconds) {
    Map<String, Object> rest = new HashMap<>(given == null ? Map.of() : given);
    rest.values().removeIf(value -> value == null);
    rest.forEach(Options::requirePlain);
    Object timeout = rest.containsKey(TIMEOUT) ? rest.remove(TIMEOUT) : defaultSeconds;
    if (timeout instanceof Number seconds
        && seconds.doubleValue() > 0
        && seconds.doubleValue() <= LONGEST_SECONDS) {
      return new Options(seconds.doubleValue(), rest);
    }
    throw new StocException(
        "timeout is %s. Give seconds, above 0 and up to 3600.".formatted(timeout));
  }

  /** Takes the timeout and these names. */
  static Options only(Map<String, Object> given, double defaultSeconds, String... names) {
    List<String> known = new ArrayList<>(List.of(names));
    known.add(TIMEOUT);
    return open(known(given, known.toArray(String[]::new)), defaultSeconds);
  }

  /** The options that are not null. Any with another name is refused. */
  static Map<String, Object> known(Map<String, Object> given, String... names) {
    Map<String, Object> options = new HashMap<>(given == null ? Map.of() : given);
    for (String name : options.keySet()) {
      if (!List.of(names).contains(name)) {
        throw new StocException(
            "There is no option '%s' here. Use: %s.".formatted(name, String.join(", ", names)));
      }
    }
    options.values().removeIf(value -> value == null);
    return options;
  }

  /** These options and one more, which the procedure sets itself. */
  Options with(String name, Object value) {
    Map<String, Object> more = new HashMap<>(passedOn);
    if (more.put(name, value) != null) {
      throw new StocException("There is no option '%s' here. Leave it out.".formatted(name));
    }
    return new Options(seconds, more);
  }

  private static void requirePlain(String name, Object value) {
    if (value instanceof Map<?, ?> map) {
      map.values().forEach(item -> requirePlain(name, item));
    } else if (value instanceof List<?> list) {
      list.forEach(item -> requirePlain(name, item));
    } else if (!(value == null
        || value instanceof String
        || value instanceof Number
        || value instanceof Boolean)) {
      throw new StocException(
          "The option '%s' can hold only text, numbers, booleans, lists and maps.".formatted(name));
    }
  }
}
