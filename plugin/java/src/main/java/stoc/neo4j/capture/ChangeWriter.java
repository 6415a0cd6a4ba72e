package stoc.neo4j.capture;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.Relationship;

/** Adds changes to a commit, each as a JSON object that fits in a record. */
final class ChangeWriter implements AutoCloseable {
  private static final JsonFactory JSON = new JsonFactory().setRootValueSeparator(null);

  private final Commit commit;
  private final NameFilter properties;
  private final ByteArrayOutputStream buffer = new ByteArrayOutputStream(256);
  private final JsonGenerator json;

  private interface Fields {
    void write() throws IOException;
  }

  ChangeWriter(Commit commit, NameFilter properties) throws IOException {
    this.commit = commit;
    this.properties = properties;
    this.json = JSON.createGenerator(buffer);
  }

  void node(Node node, List<String> labels, boolean created) throws IOException {
    String element = node.getElementId();
    Fields state =
        () -> {
          if (created) {
            json.writeBooleanField("created", true);
          }
          json.writeArrayFieldStart("labels");
          for (String label : labels) {
            json.writeString(label);
          }
          json.writeEndArray();
          writeProperties(node, Object.class);
        };
    if (!add("node", element, state)) {
      addOrLose("read-node", element, () -> {});
    }
  }

  void deleteNode(Node node) throws IOException {
    addOrLose("delete-node", node.getElementId(), () -> {});
  }

  void edge(Relationship edge) throws IOException {
    String element = edge.getElementId();
    if (!add("edge", element, () -> writeEdge(edge, Object.class))) {
      addOrLose("edge", element, () -> writeEdge(edge, Number.class));
    }
  }

  void deleteEdge(Relationship edge) throws IOException {
    addOrLose("delete-edge", edge.getElementId(), () -> writeEnds(edge));
  }

  @Override
  public void close() throws IOException {
    json.close();
  }

  /** Adds the change, unless it is too large for a record. */
  private boolean add(String op, String element, Fields fields) throws IOException {
    if (commit.isLost()) {
      commit.addLost();
      return true;
    }
    buffer.reset();
    json.writeStartObject();
    json.writeStringField("op", op);
    json.writeStringField("element", element);
    fields.write();
    json.writeEndObject();
    json.flush();
    if (buffer.size() > Batch.RECORD_BYTES) {
      return false;
    }
    commit.add(buffer.toByteArray());
    return true;
  }

  private void addOrLose(String op, String element, Fields fields) throws IOException {
    if (!add(op, element, fields)) {
      commit.addLost();
    }
  }

  private void writeEdge(Relationship edge, Class<?> kind) throws IOException {
    writeEnds(edge);
    writeProperties(edge, kind);
  }

  private void writeEnds(Relationship edge) throws IOException {
    json.writeStringField("source", edge.getStartNode().getElementId());
    json.writeStringField("target", edge.getEndNode().getElementId());
    json.writeStringField("type", edge.getType().name());
  }

  private void writeProperties(Entity entity, Class<?> kind) throws IOException {
    Map<String, Object> values =
        properties.names().isEmpty()
            ? entity.getAllProperties()
            : entity.getProperties(properties.names().toArray(String[]::new));
    json.writeObjectFieldStart("properties");
    for (Map.Entry<String, Object> property : values.entrySet()) {
      if (kind.isInstance(property.getValue())) {
        json.writeFieldName(property.getKey());
        PropertyValues.write(json, property.getValue());
      }
    }
    json.writeEndObject();
  }
}
