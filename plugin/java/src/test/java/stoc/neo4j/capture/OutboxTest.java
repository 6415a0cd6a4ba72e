package stoc.neo4j.capture;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static stoc.neo4j.capture.Commits.assertBatch;
import static stoc.neo4j.capture.Commits.commit;
import static stoc.neo4j.capture.Commits.expected;
import static stoc.neo4j.capture.Commits.texts;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import stoc.neo4j.capture.Outbox.Counts;

@Timeout(60)
class OutboxTest {
  private static final long ROOMY = 1 << 24;
  private static final long THREE_LETTERS = 3 * Commit.heapOf(new byte[1]);

  private Ring ring;

  @Test
  void numbersChangesInTheOrderInWhichTheirCommitsEnd() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    Commit early = expected(ring, "a");
    Commit late = expected(ring, "b", "c");
    ring.accept(late);
    ring.accept(early);

    assertBatch(outbox.take(), 0, "b", "c", "a");
    commit(ring, "d");
    assertBatch(outbox.take(), 3, "d");
  }

  @Test
  void aRollbackTakesNoNumber() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    ring.forget(expected(ring, "a"));
    commit(ring, "b");

    assertEquals(new Counts(1, 0), outbox.counts());
    assertBatch(outbox.take(), 0, "b");
  }

  @Test
  void aCommitThatDoesNotFitIsDroppedWholeAndLeavesAGap() throws InterruptedException {
    Outbox outbox = outboxOf(THREE_LETTERS);
    assertTrue(commit(ring, "a", "b"));
    assertFalse(commit(ring, "c", "d"));
    assertTrue(commit(ring, "e"));

    assertEquals(new Counts(3, 2), outbox.counts());
    assertBatch(outbox.take(), 0, "a", "b");
    assertBatch(outbox.take(), 4, "e");
  }

  @Test
  void aCommitLargerThanTheBufferIsOnlyCounted() {
    Outbox outbox = outboxOf(THREE_LETTERS);
    Commit commit = expected(ring, "a", "b", "c", "d", "e");

    assertEquals(List.of(), commit.changes());
    assertFalse(ring.accept(commit));
    assertEquals(new Counts(0, 5), outbox.counts());
  }

  @Test
  void oneLostChangeDropsItsCommitAndAHeartbeatShowsTheGap() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    Commit commit = expected(ring, "a");
    commit.addLost();
    commit.add(new byte[1]);

    assertFalse(ring.accept(commit));
    outbox.close();
    assertBatch(outbox.take(), 3);
    assertNull(outbox.take());
  }

  @Test
  void aBatchKeepsItsRoomUntilItIsReleased() throws InterruptedException {
    Outbox outbox = outboxOf(THREE_LETTERS);
    commit(ring, "a", "b", "c");
    Batch batch = outbox.take();
    assertFalse(commit(ring, "d"));

    outbox.release(batch, true);
    assertEquals(new Counts(0, 1), outbox.counts());
    assertTrue(commit(ring, "e", "f", "g"));
  }

  @Test
  void aBatchThatKafkaRefusesCountsAsDropped() throws InterruptedException {
    Outbox outbox = outboxOf(THREE_LETTERS);
    commit(ring, "a", "b", "c");
    outbox.release(outbox.take(), false);

    assertEquals(new Counts(0, 3), outbox.counts());
    assertTrue(commit(ring, "d", "e", "f"));
  }

  @Test
  void aLargeCommitIsSplitIntoRecordsWithoutAGap() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    String half = "x".repeat(Batch.RECORD_BYTES / 2);
    commit(ring, half, half, "a");

    assertBatch(outbox.take(), 0, half, half);
    assertBatch(outbox.take(), 2, "a");
  }

  @Test
  void aHeartbeatCarriesTheNextNumberAndTakesNone() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    commit(ring, "a", "b");
    outbox.take();
    outbox.hurry();

    assertBatch(outbox.take(), 2);
    commit(ring, "c");
    assertBatch(outbox.take(), 2, "c");
  }

  @Test
  void concurrentCommitsArriveOnceEachInOnePieceAndInOrder() throws InterruptedException {
    Outbox outbox = outboxOf(ROOMY);
    List<String> names = List.of("a", "b", "c", "d");
    CompletableFuture<?>[] writers =
        names.stream()
            .map(name -> CompletableFuture.runAsync(() -> commitPairs(ring, name, 500)))
            .toArray(CompletableFuture<?>[]::new);
    CompletableFuture.allOf(writers).whenComplete((done, fault) -> outbox.close());

    List<String> sent = new ArrayList<>();
    for (Batch batch = outbox.take(); batch != null; batch = outbox.take()) {
      assertEquals(sent.size(), batch.first());
      sent.addAll(texts(batch));
      outbox.release(batch, true);
    }

    assertEquals(4000, sent.size());
    assertEquals(new Counts(0, 0), outbox.counts());
    for (int number = 0; number < sent.size(); number += 2) {
      assertEquals(sent.get(number), sent.get(number + 1));
    }
    for (String name : names) {
      assertEquals(
          IntStream.range(0, 1000).mapToObj(change -> name + change / 2).toList(),
          sent.stream().filter(change -> change.startsWith(name)).toList());
    }
  }

  private Outbox outboxOf(long capacity) {
    Outbox outbox = new Outbox(capacity);
    ring = new Ring(capacity, () -> "", outbox);
    return outbox;
  }

  private static void commitPairs(Ring ring, String name, int count) {
    for (int pair = 0; pair < count; pair++) {
      commit(ring, name + pair, name + pair);
    }
  }
}
