package stoc.neo4j.capture;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;

/** Turns batches into records. Database names and stream ids hold nothing that JSON escapes. */
record Envelope(String database, String stream) {
  byte[] wrap(Batch batch) {
    String opening =
        "{\"stoc\":1,\"database\":\"" + database + "\",\"stream\":\"" + stream + "\",\"first\":";
    ByteArrayOutputStream record = new ByteArrayOutputStream();
    record.writeBytes((opening + batch.first() + ",\"changes\":[").getBytes(UTF_8));
    for (int i = 0; i < batch.changes().size(); i++) {
      if (i > 0) {
        record.write(',');
      }
      record.writeBytes(batch.changes().get(i));
    }
    record.write(']');
    record.write('}');
    return record.toByteArray();
  }
}
