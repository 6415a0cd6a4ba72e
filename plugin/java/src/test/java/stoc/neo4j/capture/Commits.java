package stoc.neo4j.capture;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.List;

/** Commits whose changes are plain words. */
final class Commits {
  private Commits() {}

  static Commit expected(Ring ring, String... changes) {
    Commit commit = new Commit(ring.capacity());
    for (String change : changes) {
      commit.add(change.getBytes(UTF_8));
    }
    ring.expect(commit);
    return commit;
  }

  static boolean commit(Ring ring, String... changes) {
    return ring.accept(expected(ring, changes));
  }

  static List<String> texts(Batch batch) {
    return batch.changes().stream().map(change -> new String(change, UTF_8)).toList();
  }

  static void assertBatch(Batch batch, long first, String... changes) {
    assertEquals(first, batch.first());
    assertEquals(List.of(changes), texts(batch));
  }
}
