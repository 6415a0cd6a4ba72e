package stoc.neo4j.capture;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import stoc.neo4j.StocException;

/**
 * Numbers changes, and holds the latest. New commits displace the oldest, and reading takes none
 * away. Its lock is never held during I/O or while a reader waits.
 */
final class Ring {
  static final int HEAP_PER_COMMIT = 192;

  /** How often a reader that waits looks at what does not wake it. */
  private static final long LOOK_NANOS = MILLISECONDS.toNanos(100);

  private final long capacity;
  private final Supplier<String> lastTransaction;
  private final Subscriber subscriber;
  private final Set<Commit> underWay = new HashSet<>();
  private final NavigableMap<Long, Commit> byFirstNumber = new TreeMap<>();
  private long next;
  private long bytes;
  private long wakeUps;
  private boolean closed;

  /** Hears of each commit as it is numbered. It must not wait. */
  interface Subscriber {
    Subscriber NONE = (first, commit) -> true;

    /** Returns false if it had no room. */
    boolean add(long first, Commit commit);
  }

  /**
   * What a reader gets. {@code transaction} is the database's latest, or null if that or an earlier
   * one may have changes beyond the batch.
   */
  record Reading(Batch batch, int commits, long next, String transaction) {}

  Ring(long capacity, Supplier<String> lastTransaction, Subscriber subscriber) {
    this.capacity = capacity;
    this.lastTransaction = lastTransaction;
    this.subscriber = subscriber;
  }

  long capacity() {
    return capacity;
  }

  synchronized long next() {
    return next;
  }

  /** Notes a transaction that is about to commit. */
  synchronized void expect(Commit commit) {
    underWay.add(commit);
  }

  /** Numbers a transaction that has committed. Returns false if it had to be dropped. */
  synchronized boolean accept(Commit commit) {
    underWay.remove(commit);
    long first = next;
    next += commit.count();
    notifyAll();
    if (!commit.isLost()) {
      byFirstNumber.put(first, commit);
      bytes += heapOf(commit);
      while (bytes > capacity && byFirstNumber.size() > 1) {
        bytes -= heapOf(byFirstNumber.pollFirstEntry().getValue());
      }
    }
    return subscriber.add(first, commit) && !commit.isLost();
  }

  /** Notes a rollback. */
  synchronized void forget(Commit commit) {
    underWay.remove(commit);
    notifyAll();
  }

  /** Uses up a number, so that whoever reads on from here sees a loss. */
  void leaveGap() {
    Commit unseen = new Commit(0);
    unseen.addLost();
    accept(unseen);
  }

  /** Call before the listener goes, since later transactions are not captured. */
  synchronized void close() {
    closed = true;
    notifyAll();
  }

  /** Waits until the commits now under way are numbered or rolled back. Then readers wake up. */
  synchronized void settle(Duration patience, Runnable checkCancelled) {
    List<Commit> awaited = List.copyOf(underWay);
    await(() -> Collections.disjoint(underWay, awaited), patience, checkCancelled);
    wakeUps++;
    notifyAll();
  }

  /** No changes, and the position behind all that are numbered. */
  synchronized Reading end() {
    return readingFrom(next);
  }

  /**
   * A record's worth of changes from this number on. If the ring lacks it, this gives the end.
   *
   * <p>It waits for a change, or for a transaction without one, of which a reader must also know to
   * go on after a restart.
   */
  synchronized Reading read(long first, Duration patience, Runnable checkCancelled) {
    String before = lastTransaction.get();
    long wakeUpsBefore = wakeUps;
    await(
        () ->
            next != first
                || closed
                || wakeUps != wakeUpsBefore
                || (underWay.isEmpty() && !before.equals(lastTransaction.get())),
        patience,
        checkCancelled);
    return readingFrom(first);
  }

  private Reading readingFrom(long first) {
    List<byte[]> changes = new ArrayList<>();
    int commits = 0;
    long size = 0;
    for (List<byte[]> rest = restOfCommit(first);
        !rest.isEmpty() && size <= Batch.RECORD_BYTES;
        rest = restOfCommit(first + changes.size())) {
      commits++;
      for (byte[] change : rest) {
        size += change.length;
        if (size > Batch.RECORD_BYTES) {
          break;
        }
        changes.add(change);
      }
    }
    Batch batch = new Batch(changes.isEmpty() ? next : first, changes);
    boolean hasAll = batch.end() == next && underWay.isEmpty() && !closed;
    return new Reading(batch, commits, next, hasAll ? lastTransaction.get() : null);
  }

  /** The change with this number and those after it in its commit. None if the ring lacks it. */
  private List<byte[]> restOfCommit(long number) {
    Map.Entry<Long, Commit> held = byFirstNumber.floorEntry(number);
    if (held == null || number - held.getKey() >= held.getValue().count()) {
      return List.of();
    }
    List<byte[]> changes = held.getValue().changes();
    return changes.subList((int) (number - held.getKey()), changes.size());
  }

  private void await(BooleanSupplier isOver, Duration patience, Runnable checkCancelled) {
    long deadline = System.nanoTime() + patience.toNanos();
    try {
      while (!isOver.getAsBoolean() && deadline - System.nanoTime() > 0) {
        checkCancelled.run();
        NANOSECONDS.timedWait(this, Math.min(deadline - System.nanoTime(), LOOK_NANOS));
      }
    } catch (InterruptedException interruption) {
      Thread.currentThread().interrupt();
      throw new StocException("Interrupted while waiting for commits. Call again.");
    }
  }

  private static long heapOf(Commit commit) {
    return commit.bytes() + HEAP_PER_COMMIT;
  }
}
