package stoc.neo4j.capture;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static stoc.neo4j.capture.Commits.assertBatch;
import static stoc.neo4j.capture.Commits.commit;
import static stoc.neo4j.capture.Commits.expected;
import static stoc.neo4j.capture.Commits.texts;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import stoc.neo4j.capture.Ring.Reading;

@Timeout(60)
class RingTest {
  private static final long ROOMY = 1 << 24;
  private static final long TWO_COMMITS = 2 * (Commit.heapOf(new byte[1]) + Ring.HEAP_PER_COMMIT);
  private static final Duration FOREVER = Duration.ofDays(1);

  private volatile String transaction = "first";

  @Test
  void readingTakesNothingAwayAndMayStartWithinACommit() {
    Ring ring = ringOf(ROOMY);
    commit(ring, "a", "b");
    commit(ring, "c");

    assertBatch(read(ring, 0).batch(), 0, "a", "b", "c");
    assertBatch(read(ring, 0).batch(), 0, "a", "b", "c");
    assertBatch(read(ring, 1).batch(), 1, "b", "c");
    assertBatch(read(ring, 3).batch(), 3);
    assertEquals(2, read(ring, 1).commits());
  }

  @Test
  void newCommitsDisplaceTheOldestAndALateReaderIsSentToTheEnd() {
    Ring ring = ringOf(TWO_COMMITS);
    for (String change : List.of("a", "b", "c")) {
      assertTrue(commit(ring, change));
    }

    assertBatch(read(ring, 1).batch(), 1, "b", "c");
    for (long lacking : new long[] {0, -1, 4, Long.MAX_VALUE}) {
      assertBatch(ring.read(lacking, FOREVER, () -> {}).batch(), 3);
    }
  }

  @Test
  void aReaderStopsAtADroppedCommit() {
    Ring ring = ringOf(TWO_COMMITS);
    commit(ring, "a");
    assertFalse(commit(ring, "x".repeat((int) TWO_COMMITS), "y"));
    commit(ring, "b");

    assertBatch(read(ring, 0).batch(), 0, "a");
    assertNull(read(ring, 0).transaction());
    assertBatch(read(ring, 1).batch(), 4);
    assertBatch(read(ring, 3).batch(), 3, "b");
  }

  @Test
  void aFullOutboxCostsTheRingNothing() {
    Ring ring = new Ring(ROOMY, () -> transaction, new Outbox(0));

    assertFalse(commit(ring, "a"));
    assertBatch(read(ring, 0).batch(), 0, "a");
  }

  @Test
  void aLargeCommitIsReadInRecords() {
    Ring ring = ringOf(ROOMY);
    String half = "x".repeat(Batch.RECORD_BYTES / 2);
    commit(ring, half, half, "a");
    commit(ring, "b");

    assertBatch(read(ring, 0).batch(), 0, half, half);
    assertEquals(4, read(ring, 0).next());
    assertBatch(read(ring, 2).batch(), 2, "a", "b");
  }

  @Test
  void aTransactionIsNamedOnlyToAReaderThatHasAllItsChanges() {
    Ring ring = ringOf(ROOMY);
    Commit stored = expected(ring, "a");
    transaction = "second";
    assertNull(ring.end().transaction());

    ring.accept(stored);
    assertEquals("second", read(ring, 0).transaction());
    ring.close();
    assertNull(read(ring, 0).transaction());
  }

  @Test
  void waitingReadersHoldUpNoCommitAndAllGetIt() throws Exception {
    Ring ring = ringOf(ROOMY);
    List<Future<Reading>> readers = List.of(waitingReader(ring), waitingReader(ring));
    commit(ring, "a");

    for (Future<Reading> reader : readers) {
      assertBatch(reader.get().batch(), 0, "a");
    }
  }

  @Test
  void aReaderAlsoWakesForATransactionWithoutChangesAndForASettling() throws Exception {
    Ring ring = ringOf(ROOMY);
    Future<Reading> reader = waitingReader(ring);
    transaction = "second";
    assertEquals("second", reader.get().transaction());

    reader = waitingReader(ring);
    ring.settle(FOREVER, () -> {});
    assertBatch(reader.get().batch(), 0);
  }

  @Test
  void aReaderFollowsAWriterWithoutGapOrRepeat() {
    Ring ring = ringOf(ROOMY);
    List<String> written = IntStream.range(0, 5000).mapToObj(Integer::toString).toList();
    new Thread(() -> written.forEach(change -> commit(ring, change))).start();

    List<String> seen = new ArrayList<>();
    while (seen.size() < written.size()) {
      seen.addAll(texts(ring.read(seen.size(), FOREVER, () -> {}).batch()));
    }
    assertEquals(written, seen);
  }

  @Test
  void settlingWaitsForTheCommitsUnderWayButNotForLaterOnes() {
    Ring ring = ringOf(ROOMY);
    Commit committed = expected(ring, "a");
    Commit rolledBack = expected(ring, "b");
    AtomicInteger rounds = new AtomicInteger();

    ring.settle(
        FOREVER,
        () -> {
          switch (rounds.incrementAndGet()) {
            case 1 -> expected(ring, "later");
            case 2 -> ring.accept(committed);
            default -> ring.forget(rolledBack);
          }
        });

    assertEquals(3, rounds.get());
  }

  @Test
  void waitingEndsWithPatienceOrACancellation() {
    Ring ring = ringOf(ROOMY);
    expected(ring, "a");
    Runnable cancel =
        () -> {
          throw new CancellationException();
        };

    ring.settle(Duration.ofMillis(1), () -> {});
    assertBatch(ring.read(0, Duration.ofMillis(1), () -> {}).batch(), 0);
    assertThrows(CancellationException.class, () -> ring.settle(FOREVER, cancel));
    assertThrows(CancellationException.class, () -> ring.read(0, FOREVER, cancel));
  }

  private Ring ringOf(long capacity) {
    return new Ring(capacity, () -> transaction, Ring.Subscriber.NONE);
  }

  private static Reading read(Ring ring, long first) {
    return ring.read(first, Duration.ZERO, () -> {});
  }

  private static Future<Reading> waitingReader(Ring ring) throws InterruptedException {
    CountDownLatch waiting = new CountDownLatch(1);
    FutureTask<Reading> reader = new FutureTask<>(() -> ring.read(0, FOREVER, waiting::countDown));
    new Thread(reader).start();
    waiting.await();
    return reader;
  }
}
