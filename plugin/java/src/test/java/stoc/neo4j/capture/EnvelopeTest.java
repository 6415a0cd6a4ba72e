package stoc.neo4j.capture;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class EnvelopeTest {
  private final ObjectMapper json = new ObjectMapper();
  private final Envelope envelope = new Envelope("shop", "s1");

  @Test
  void aRecordNamesItsStreamAndTheNumberOfItsFirstChange() throws IOException {
    List<byte[]> changes = List.of("{\"id\":\"Åsa\"}".getBytes(UTF_8), "{}".getBytes(UTF_8));
    String expected =
        """
        {"stoc": 1, "database": "shop", "stream": "s1", "first": 5000000000,
         "changes": [{"id": "Åsa"}, {}]}
        """;

    assertEquals(
        json.readTree(expected), json.readTree(envelope.wrap(new Batch(5_000_000_000L, changes))));
  }

  @Test
  void aHeartbeatHasANumberAndNoChanges() throws IOException {
    JsonNode heartbeat = json.readTree(envelope.wrap(new Batch(7, List.of())));

    assertEquals(7, heartbeat.get("first").asLong());
    assertEquals(json.createArrayNode(), heartbeat.get("changes"));
  }
}
