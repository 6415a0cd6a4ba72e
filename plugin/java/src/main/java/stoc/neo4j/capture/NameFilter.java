package stoc.neo4j.capture;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.neo4j.configuration.Config;
import org.neo4j.graphdb.config.Setting;
import stoc.neo4j.StocException;

/** The labels, types or properties to capture. No names at all stands for every name. */
record NameFilter(Set<String> names) {
  private static final Pattern ITEM =
      Pattern.compile("\\G\\s*(?:`((?:[^`]|``)++)`|([^`,\\s][^`,]*?))\\s*(?:,|\\z)");

  /** Reads names with commas between them. As in Cypher, backticks quote a name. */
  static NameFilter of(Config config, Setting<String> setting) {
    String text = config.get(setting);
    Set<String> names = new LinkedHashSet<>();
    Matcher item = ITEM.matcher(text);
    for (int end = 0; end < text.length(); end = item.end()) {
      if (!item.find()) {
        throw new StocException(
            "%s is not a list of names. Write it like Person,`Film, short`."
                .formatted(setting.name()));
      }
      names.add(item.group(1) == null ? item.group(2) : item.group(1).replace("``", "`"));
    }
    return new NameFilter(names);
  }

  boolean takes(String name) {
    return names.isEmpty() || names.contains(name);
  }

  boolean takesAny(List<String> candidates) {
    return names.isEmpty() || candidates.stream().anyMatch(names::contains);
  }
}
