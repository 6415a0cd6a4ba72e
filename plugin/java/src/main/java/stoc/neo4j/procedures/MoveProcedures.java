package stoc.neo4j.procedures;

import java.time.ZonedDateTime;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.neo4j.graphdb.Node;
import org.neo4j.kernel.impl.coreapi.InternalTransaction;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Mode;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import stoc.neo4j.StocException;

/** Who has moved. */
public final class MoveProcedures extends Questions {
  private static final long PAGE = 10_000;

  public record Move(
      @Description("Null if it is deleted, or no longer selected.") Node node,
      String key,
      @Description("Null if it had no community.") Long fromId,
      @Description("Null if it has none now.") Long toId,
      long version,
      ZonedDateTime time,
      @Description("As since, it goes on behind this move.") String cursor) {}

  private record Sent(
      String key, Long fromId, Long toId, long version, String time, String cursor) {
    Move of(Node node) {
      return new Move(node, key, fromId, toId, version, ZonedDateTime.parse(time), cursor);
    }
  }

  private record Page(
      String cursor,
      boolean complete,
      boolean more,
      List<Sent> moves,
      long[] elements,
      List<String> keyProperties,
      List<List<String>> compositeKeys) {}

  @Procedure(name = "stoc.moves", mode = Mode.READ)
  @Description(
      "The moves of nodes between communities, oldest first: the latest, or all after since, which"
          + " is a version, a cursor, or 0 for all labels. Options: since, labeling, level, limit,"
          + " timeout.")
  public Stream<Move> moves(
      @Name(value = "options", defaultValue = "{}") Map<String, Object> given) {
    Options options = options(given, "since", "limit");
    if (!options.passedOn().containsKey("since")) {
      return rowsOf(page(options));
    }
    // Rows cannot tell that more would follow, so only the caller's limit may cut them short.
    Object limit = options.passedOn().get("limit");
    if (limit != null && !(limit instanceof Long count && count >= 0)) {
      throw new StocException("limit is %s. Give a whole number of at least 0.".formatted(limit));
    }
    Page first = page(pageAfter(options.passedOn().get("since"), options));
    Stream<Page> pages =
        Stream.iterate(
            first,
            Objects::nonNull,
            page -> page.more() ? page(pageAfter(page.cursor(), options)) : null);
    Stream<Move> rows = pages.flatMap(this::rowsOf);
    return limit == null ? rows : rows.limit((Long) limit);
  }

  private static Options pageAfter(Object since, Options options) {
    Map<String, Object> query = new HashMap<>(options.passedOn());
    query.put("since", since);
    query.compute("limit", (name, limit) -> limit == null ? PAGE : Math.min((Long) limit, PAGE));
    return new Options(options.seconds(), query);
  }

  private Page page(Options options) {
    Page page = ask("moves", options, Page.class);
    if (!page.complete()) {
      throw new StocException(
          "since has expired: the moves after %s are no longer kept, or it is from another run of the service. Forget the labels that you have, and call again with since: 0."
              .formatted(options.passedOn().get("since")));
    }
    return page;
  }

  /** A node that the caller cannot find may be hidden from them, unless they may see all. */
  private Stream<Move> rowsOf(Page page) {
    List<Sent> moves = page.moves();
    List<String> keys = moves.stream().map(Sent::key).toList();
    Node[] nodes = new Node[keys.size()];
    new ListedNodes(keys, page.elements(), page.keyProperties(), page.compositeKeys())
        .rows(tx, guard, (node, place) -> Map.entry(place, node))
        .forEach(found -> nodes[found.getKey()] = found.getValue());
    boolean seesAll = ((InternalTransaction) tx).securityContext().mode().allowsTraverseAllLabels();
    return IntStream.range(0, nodes.length)
        .filter(place -> seesAll || nodes[place] != null)
        .mapToObj(place -> moves.get(place).of(nodes[place]));
  }
}
