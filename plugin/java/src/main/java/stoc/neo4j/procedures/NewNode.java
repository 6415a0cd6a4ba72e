package stoc.neo4j.procedures;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.ObjectCodec;
import com.fasterxml.jackson.databind.util.TokenBuffer;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import stoc.neo4j.StocException;
import stoc.neo4j.capture.PropertyValues;

/** Cypher's values for a node that might be added, as JSON that reads like a captured change. */
final class NewNode {
  private NewNode() {}

  static Map<String, Object> body(Object links, Object properties, Object labels) {
    return Map.of(
        "links", json(listed(links).map(NewNode::link).toList()),
        "properties", json(properties instanceof Node node ? node.getAllProperties() : properties),
        "labels", json(labels));
  }

  /** One value stands for a list of it. Nulls, which OPTIONAL MATCH leaves, are dropped. */
  static Stream<Object> listed(Object given) {
    Stream<?> all = given instanceof List<?> list ? list.stream() : Stream.ofNullable(given);
    return all.filter(Objects::nonNull).map(Object.class::cast);
  }

  /** The service takes "node" for an element id here, so a key must be called one. */
  private static Map<Object, Object> link(Object given) {
    Map<Object, Object> link = new HashMap<>();
    if (given instanceof Map<?, ?> fields) {
      link.putAll(fields);
    } else if (given instanceof List<?> items && !items.isEmpty()) {
      link.put("node", items.get(0));
      for (Object item : items.subList(1, items.size())) {
        link.put(
            item instanceof Number ? "weight" : item instanceof Map ? "properties" : "type", item);
      }
    } else {
      link.put("node", given);
    }
    for (String field : List.of("target", "node")) {
      Object named = link.remove(field);
      if (named instanceof Node node) {
        link.put(field, node.getElementId());
      } else if (named != null) {
        link.put("key", named);
      }
    }
    return link;
  }

  private static TokenBuffer json(Object value) {
    TokenBuffer buffer = new TokenBuffer((ObjectCodec) null, false);
    try {
      write(buffer, value);
    } catch (IOException unknownType) {
      throw new StocException(
          "stoc.place takes only values that a property can hold. " + unknownType.getMessage());
    }
    return buffer;
  }

  private static void write(JsonGenerator json, Object value) throws IOException {
    if (value == null) {
      json.writeNull();
    } else if (value instanceof Entity) {
      throw new IOException("Give a node only as the other end of a link.");
    } else if (value instanceof List<?> items) {
      json.writeStartArray();
      for (Object item : items) {
        write(json, item);
      }
      json.writeEndArray();
    } else if (value instanceof Map<?, ?> fields) {
      json.writeStartObject();
      for (Map.Entry<?, ?> field : fields.entrySet()) {
        json.writeFieldName(field.getKey().toString());
        write(json, field.getValue());
      }
      json.writeEndObject();
    } else {
      PropertyValues.write(json, value);
    }
  }
}
