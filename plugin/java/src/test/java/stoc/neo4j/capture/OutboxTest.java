package stoc.neo4j.capture;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import stoc.neo4j.capture.Outbox.Counts;

@Timeout(60)
class OutboxTest {
  private static final long ROOMY = 1 << 24;
  private static final long THREE_LETTERS = 3 * Outbox.heapOf(new byte[1]);
  private static final Duration FOREVER = Duration.ofDays(1);

  @Test
  void numbersChangesInTheOrderInWhichTheirCommitsEnd() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    Commit early = expected(outbox, "a");
    Commit late = expected(outbox, "b", "c");
    outbox.accept(late);
    outbox.accept(early);

    assertBatch(outbox.take(), 0, "b", "c", "a");
    commit(outbox, "d");
    assertBatch(outbox.take(), 3, "d");
  }

  @Test
  void aRollbackTakesNoNumber() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    outbox.forget(expected(outbox, "a"));
    commit(outbox, "b");

    assertEquals(new Counts(1, 1, 0), outbox.counts());
    assertBatch(outbox.take(), 0, "b");
  }

  @Test
  void aCommitThatDoesNotFitIsDroppedWholeAndLeavesAGap() throws InterruptedException {
    Outbox outbox = new Outbox(THREE_LETTERS);
    assertTrue(commit(outbox, "a", "b"));
    assertFalse(commit(outbox, "c", "d"));
    assertTrue(commit(outbox, "e"));

    assertEquals(new Counts(5, 3, 2), outbox.counts());
    assertBatch(outbox.take(), 0, "a", "b");
    assertBatch(outbox.take(), 4, "e");
  }

  @Test
  void aCommitLargerThanTheBufferIsOnlyCounted() {
    Outbox outbox = new Outbox(THREE_LETTERS);
    Commit commit = expected(outbox, "a", "b", "c", "d", "e");

    assertEquals(List.of(), commit.changes());
    assertFalse(outbox.accept(commit));
    assertEquals(new Counts(5, 0, 5), outbox.counts());
  }

  @Test
  void oneLostChangeDropsItsCommitAndAHeartbeatShowsTheGap() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    Commit commit = expected(outbox, "a");
    commit.addLost();
    commit.add(new byte[1]);

    assertFalse(outbox.accept(commit));
    outbox.close();
    assertBatch(outbox.take(), 3);
    assertNull(outbox.take());
  }

  @Test
  void aBatchKeepsItsRoomUntilItIsReleased() throws InterruptedException {
    Outbox outbox = new Outbox(THREE_LETTERS);
    commit(outbox, "a", "b", "c");
    Batch batch = outbox.take();
    assertFalse(commit(outbox, "d"));

    outbox.release(batch, true);
    assertEquals(new Counts(4, 0, 1), outbox.counts());
    assertTrue(commit(outbox, "e", "f", "g"));
  }

  @Test
  void aBatchThatKafkaRefusesCountsAsDropped() throws InterruptedException {
    Outbox outbox = new Outbox(THREE_LETTERS);
    commit(outbox, "a", "b", "c");
    outbox.release(outbox.take(), false);

    assertEquals(new Counts(3, 0, 3), outbox.counts());
    assertTrue(commit(outbox, "d", "e", "f"));
  }

  @Test
  void aLargeCommitIsSplitIntoRecordsWithoutAGap() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    String half = "x".repeat(Outbox.RECORD_BYTES / 2);
    commit(outbox, half, half, "a");

    assertBatch(outbox.take(), 0, half, half);
    assertBatch(outbox.take(), 2, "a");
  }

  @Test
  void aHeartbeatCarriesTheNextNumberAndTakesNone() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    commit(outbox, "a", "b");
    outbox.take();
    outbox.hurry();

    assertBatch(outbox.take(), 2);
    commit(outbox, "c");
    assertBatch(outbox.take(), 2, "c");
  }

  @Test
  void concurrentCommitsArriveOnceEachInOnePieceAndInOrder() throws InterruptedException {
    Outbox outbox = new Outbox(ROOMY);
    List<String> names = List.of("a", "b", "c", "d");
    CompletableFuture<?>[] writers =
        names.stream()
            .map(name -> CompletableFuture.runAsync(() -> commitPairs(outbox, name, 500)))
            .toArray(CompletableFuture<?>[]::new);
    CompletableFuture.allOf(writers).whenComplete((done, fault) -> outbox.close());

    List<String> sent = new ArrayList<>();
    for (Batch batch = outbox.take(); batch != null; batch = outbox.take()) {
      assertEquals(sent.size(), batch.first());
      sent.addAll(texts(batch));
      outbox.release(batch, true);
    }

    assertEquals(new Counts(4000, 0, 0), outbox.counts());
    for (int number = 0; number < sent.size(); number += 2) {
      assertEquals(sent.get(number), sent.get(number + 1));
    }
    for (String name : names) {
      assertEquals(
          IntStream.range(0, 1000).mapToObj(change -> name + change / 2).toList(),
          sent.stream().filter(change -> change.startsWith(name)).toList());
    }
  }

  @Test
  void waitsForTheCommitsUnderWayButNotForLaterOnes() {
    Outbox outbox = new Outbox(ROOMY);
    Commit committed = expected(outbox, "a");
    Commit rolledBack = expected(outbox, "b");
    AtomicInteger rounds = new AtomicInteger();

    outbox.awaitCommitsUnderWay(
        FOREVER,
        () -> {
          switch (rounds.incrementAndGet()) {
            case 1 -> expected(outbox, "later");
            case 2 -> outbox.accept(committed);
            default -> outbox.forget(rolledBack);
          }
        });

    assertEquals(3, rounds.get());
  }

  @Test
  void waitingEndsWithPatienceOrACancellation() {
    Outbox outbox = new Outbox(ROOMY);
    expected(outbox, "a");
    Runnable cancel =
        () -> {
          throw new CancellationException();
        };

    outbox.awaitCommitsUnderWay(Duration.ofMillis(1), () -> {});
    assertThrows(CancellationException.class, () -> outbox.awaitCommitsUnderWay(FOREVER, cancel));
  }

  private static Commit expected(Outbox outbox, String... changes) {
    Commit commit = new Commit(outbox.capacity());
    for (String change : changes) {
      commit.add(change.getBytes(UTF_8));
    }
    outbox.expect(commit);
    return commit;
  }

  private static boolean commit(Outbox outbox, String... changes) {
    return outbox.accept(expected(outbox, changes));
  }

  private static void commitPairs(Outbox outbox, String name, int count) {
    for (int pair = 0; pair < count; pair++) {
      commit(outbox, name + pair, name + pair);
    }
  }

  private static List<String> texts(Batch batch) {
    return batch.changes().stream().map(change -> new String(change, UTF_8)).toList();
  }

  private static void assertBatch(Batch batch, long first, String... changes) {
    assertEquals(first, batch.first());
    assertEquals(List.of(changes), texts(batch));
  }
}
