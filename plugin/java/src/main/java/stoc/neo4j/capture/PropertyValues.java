package stoc.neo4j.capture;

import com.fasterxml.jackson.core.JsonGenerator;
import java.io.IOException;
import java.lang.reflect.Array;
import java.lang.reflect.Method;
import java.time.temporal.Temporal;
import java.time.temporal.TemporalAmount;
import java.util.UUID;
import org.neo4j.graphdb.spatial.Point;
import org.neo4j.values.storable.Values;

/** Property values as JSON that reads the same as what the service gets over Bolt. */
public final class PropertyValues {
  private static final String[] AXES = {"x", "y", "z"};

  private PropertyValues() {}

  public static void write(JsonGenerator json, Object value) throws IOException {
    if (value instanceof String || value instanceof Character || value instanceof UUID) {
      json.writeString(value.toString());
    } else if (value instanceof Double || value instanceof Float) {
      json.writeNumber(((Number) value).doubleValue()); // quotes NaN and the infinities
    } else if (value instanceof Number number) {
      json.writeNumber(number.longValue());
    } else if (value instanceof Boolean truth) {
      json.writeBoolean(truth);
    } else if (value instanceof Temporal || value instanceof TemporalAmount) {
      json.writeString(Values.of(value).prettyPrint()); // the text of Cypher's toString
    } else if (value instanceof Point point) {
      writePoint(json, point);
    } else if (value.getClass().isArray()) {
      json.writeStartArray();
      for (int i = 0; i < Array.getLength(value); i++) {
        write(json, Array.get(value, i));
      }
      json.writeEndArray();
    } else {
      writeVector(json, value);
    }
  }

  private static void writePoint(JsonGenerator json, Point point) throws IOException {
    double[] coordinates = point.getCoordinate().getCoordinate();
    json.writeStartObject();
    json.writeNumberField("srid", point.getCRS().getCode());
    for (int axis = 0; axis < coordinates.length; axis++) {
      json.writeNumberField(AXES[axis], coordinates[axis]);
    }
    json.writeEndObject();
  }

  /** Vectors are newer than the Neo4j that this is compiled against. */
  private static void writeVector(JsonGenerator json, Object vector) throws IOException {
    try {
      int dimensions = (int) vector.getClass().getMethod("dimensions").invoke(vector);
      Method coordinate = vector.getClass().getMethod("doubleValue", int.class);
      json.writeStartArray();
      for (int i = 0; i < dimensions; i++) {
        json.writeNumber((double) coordinate.invoke(vector, i));
      }
      json.writeEndArray();
    } catch (ReflectiveOperationException fault) {
      throw new IOException("Unknown type of property: " + vector.getClass().getName(), fault);
    }
  }
}
