package stoc.neo4j.capture;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static stoc.neo4j.capture.Commits.assertBatch;
import static stoc.neo4j.capture.Commits.commit;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(60)
class LeadershipTest {
  private final Ring ring = new Ring(1 << 20, () -> "", Ring.Subscriber.NONE);
  private boolean leads;

  @Test
  void aReaderCannotGoOnAcrossTheTimeWhenAnotherMemberLed() {
    Leadership leadership = new Leadership(() -> leads, ring::leaveGap);
    assertFalse(leadership.check());
    leads = true;
    assertTrue(leadership.check());
    commit(ring, "a");
    leads = false;
    leadership.check();
    leadership.check();
    leads = true;
    leadership.check();
    commit(ring, "b");

    assertBatch(ring.read(0, Duration.ZERO, () -> {}).batch(), 0, "a");
    assertBatch(ring.read(1, Duration.ZERO, () -> {}).batch(), 3);
  }

  @Test
  void aLossIsNoticedThoughNobodyAsks() {
    BlockingQueue<Boolean> answers = new ArrayBlockingQueue<>(1, false, List.of(true));
    Leadership leadership = new Leadership(() -> answers.poll() != null, ring::leaveGap);
    leadership.start();

    assertEquals(1, ring.read(0, Duration.ofDays(1), () -> {}).next());
    leadership.stop();
  }
}
