package stoc.neo4j.capture;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.event.LabelEntry;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.graphdb.event.TransactionData;

/**
 * Finds the changes of a transaction that pass the filters.
 *
 * <p>It reads only what the transaction created or changed. Neo4j holds the locks on those until
 * the commit is numbered, so the states are exact. The ends of a relationship have no such lock:
 * one may be gaining a label right now, so their labels do not filter relationships.
 */
final class ChangeFinder {
  private final TransactionData data;
  private final Filters filters;
  private final ChangeWriter writer;
  private final Map<Node, List<String>> removedLabels = new HashMap<>();

  ChangeFinder(TransactionData data, Filters filters, ChangeWriter writer) {
    this.data = data;
    this.filters = filters;
    this.writer = writer;
  }

  void find() throws IOException {
    for (LabelEntry entry : data.removedLabels()) {
      removedLabels
          .computeIfAbsent(entry.node(), node -> new ArrayList<>())
          .add(entry.label().name());
    }
    findDeletes();
    findNodes();
    findEdges();
  }

  private void findDeletes() throws IOException {
    for (Relationship edge : data.deletedRelationships()) {
      if (takes(edge)) {
        writer.deleteEdge(edge);
      }
    }
    for (Node node : data.deletedNodes()) {
      if (lostCapturedLabel(node)) {
        writer.deleteNode(node);
      }
    }
  }

  private void findNodes() throws IOException {
    Set<Node> changed = changed(data.assignedNodeProperties(), data.removedNodeProperties());
    data.assignedLabels().forEach(entry -> changed.add(entry.node()));
    changed.addAll(removedLabels.keySet());
    for (Node node : data.createdNodes()) {
      changed.remove(node);
      List<String> labels = labelsOf(node);
      if (filters.labels().takesAny(labels)) {
        writer.node(node, labels, true);
      }
    }
    for (Node node : changed) {
      if (!data.isDeleted(node)) {
        List<String> labels = labelsOf(node);
        if (filters.labels().takesAny(labels) || lostCapturedLabel(node)) {
          writer.node(node, labels, false);
        }
      }
    }
  }

  private void findEdges() throws IOException {
    Set<Relationship> edges =
        changed(data.assignedRelationshipProperties(), data.removedRelationshipProperties());
    data.createdRelationships().forEach(edges::add);
    for (Relationship edge : edges) {
      if (!data.isDeleted(edge) && takes(edge)) {
        writer.edge(edge);
      }
    }
  }

  /** Those with a captured property that differs. Some releases also report a value set anew. */
  private <T extends Entity> Set<T> changed(
      Iterable<PropertyEntry<T>> assigned, Iterable<PropertyEntry<T>> removed) {
    Set<T> entities = new LinkedHashSet<>();
    for (PropertyEntry<T> entry : assigned) {
      if (filters.properties().takes(entry.key())) {
        Object before = entry.previouslyCommittedValue();
        if (before == null || !Objects.deepEquals(before, entry.value())) {
          entities.add(entry.entity());
        }
      }
    }
    for (PropertyEntry<T> entry : removed) {
      if (filters.properties().takes(entry.key())) {
        entities.add(entry.entity());
      }
    }
    return entities;
  }

  private boolean takes(Relationship edge) {
    return filters.types().takes(edge.getType().name());
  }

  /** Neo4j lists all labels of a deleted node as removed. */
  private boolean lostCapturedLabel(Node node) {
    return filters.labels().takesAny(removedLabels.getOrDefault(node, List.of()));
  }

  private static List<String> labelsOf(Node node) {
    List<String> names = new ArrayList<>();
    for (Label label : node.getLabels()) {
      names.add(label.name());
    }
    return names;
  }
}
