package stoc.neo4j.service;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLException;
import org.neo4j.configuration.Config;
import org.neo4j.procedure.TerminationGuard;
import stoc.neo4j.StocException;
import stoc.neo4j.StocSettings;

/** Calls the service's HTTP API. Every call ends with its timeout, or when it is cancelled. */
public final class ServiceClient {
  private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(5);

  /** Lets the service's own timeout come first, since it can say what took so long. */
  private static final double GRACE_SECONDS = 2;

  /** Of any other parameter that is repeated, the service would silently take the last. */
  private static final Set<String> REPEATABLE = Set.of("kind", "node");

  private final String url;
  private final Token token;
  private final ObjectMapper json =
      new ObjectMapper()
          .enable(DeserializationFeature.USE_LONG_FOR_INTS)
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
  private HttpClient http;

  private record Failure(String error) {}

  public ServiceClient(Config config, Token token) {
    url = config.get(StocSettings.SERVICE_URL).replaceAll("/+$", "");
    this.token = token;
  }

  public <T> T get(
      String route,
      Map<String, Object> query,
      double seconds,
      TerminationGuard guard,
      Class<T> as) {
    return readWithAge(exchange(request(route, query).build(), seconds, guard), as);
  }

  public <T> T post(
      String route, Map<String, Object> body, double seconds, TerminationGuard guard, Class<T> as) {
    return send("POST", route, Map.of(), body, seconds, guard, as);
  }

  /** A request with a body, for whose work the service waits as long as we do. */
  public <T> T send(
      String method,
      String route,
      Map<String, Object> query,
      Map<String, Object> body,
      double seconds,
      TerminationGuard guard,
      Class<T> as) {
    Map<String, Object> timed = new HashMap<>(query);
    timed.put("timeout", seconds);
    HttpRequest request =
        request(route, timed)
            .header("Content-Type", "application/json")
            .method(method, HttpRequest.BodyPublishers.ofByteArray(write(body)))
            .build();
    return readWithAge(exchange(request, seconds + GRACE_SECONDS, guard), as);
  }

  private HttpRequest.Builder request(String route, Map<String, Object> query) {
    StringJoiner pairs = new StringJoiner("&", "?", "").setEmptyValue("");
    query.forEach(
        (name, given) -> {
          boolean repeats = REPEATABLE.contains(name) && given instanceof List;
          for (Object value : repeats ? (List<?>) given : List.of(given)) {
            pairs.add(name + "=" + URLEncoder.encode(String.valueOf(value), UTF_8));
          }
        });
    try {
      HttpRequest.Builder request =
          HttpRequest.newBuilder(URI.create(url + "/v1/" + route + pairs));
      return token.isSet() ? request.header("Authorization", token.authorization()) : request;
    } catch (IllegalArgumentException fault) { // its message may quote the token
      throw new StocException(
          "dbms.stoc.service.url must read like http://host:7475, and dbms.stoc.service.token must"
              + " be ASCII. Correct them in neo4j.conf.");
    }
  }

  private HttpResponse<byte[]> exchange(
      HttpRequest request, double seconds, TerminationGuard guard) {
    long deadline = System.nanoTime() + (long) (seconds * 1e9);
    try {
      try {
        return await(request, deadline, guard);
      } catch (ExecutionException fault) {
        // The service may just have closed an idle connection. All requests can be repeated.
        return await(request, deadline, guard);
      }
    } catch (ExecutionException fault) {
      String cause =
          fault.getCause() instanceof SSLException tls ? " (" + tls.getMessage() + ")" : "";
      throw new StocException(
          "The stoc service at %s does not answer%s. Start it with `stoc serve`, or check %s."
              .formatted(url, cause, StocSettings.SERVICE_URL.name()));
    } catch (TimeoutException late) {
      throw new StocException(
          "The stoc service at %s did not answer in time. See its log, or raise the option timeout."
              .formatted(url));
    } catch (InterruptedException interruption) {
      Thread.currentThread().interrupt();
      throw new StocException("Interrupted while waiting for the stoc service. Call again.");
    }
  }

  private HttpResponse<byte[]> await(HttpRequest request, long deadline, TerminationGuard guard)
      throws ExecutionException, InterruptedException, TimeoutException {
    Future<HttpResponse<byte[]>> answer =
        http().sendAsync(request, HttpResponse.BodyHandlers.ofByteArray());
    try {
      while (true) {
        guard.check();
        try {
          return answer.get(50, MILLISECONDS);
        } catch (TimeoutException notYet) {
          if (System.nanoTime() - deadline > 0) {
            throw notYet;
          }
        }
      }
    } finally {
      answer.cancel(true);
    }
  }

  private byte[] write(Map<String, Object> body) {
    try {
      return json.writeValueAsBytes(body);
    } catch (JsonProcessingException fault) {
      throw new IllegalArgumentException(fault);
    }
  }

  /** A record with the component feedAgeSeconds gets the age of the graph behind the answer. */
  private <T> T readWithAge(HttpResponse<byte[]> response, Class<T> as) {
    String age = response.headers().firstValue("Stoc-Feed-Age").orElse(null);
    if (age == null || !as.isRecord()) {
      return read(response, as);
    }
    ObjectNode answer = read(response, ObjectNode.class);
    return json.convertValue(answer.put("feedAgeSeconds", Double.parseDouble(age)), as);
  }

  private <T> T read(HttpResponse<byte[]> response, Class<T> as) {
    try {
      if (response.statusCode() == 200) {
        return json.readValue(response.body(), as);
      }
      if (response.statusCode() == 401) {
        throw new StocException(
            "The stoc service refuses the token. Set %s to the token under [http]."
                .formatted(StocSettings.SERVICE_TOKEN.name()));
      }
      String error = json.readValue(response.body(), Failure.class).error();
      throw error == null ? unexpected(response) : new StocException(error);
    } catch (IOException notOurs) {
      throw unexpected(response);
    }
  }

  private StocException unexpected(HttpResponse<?> response) {
    return new StocException(
        "%s gave an unexpected answer (HTTP %d). See the log of the stoc service, and check %s."
            .formatted(url, response.statusCode(), StocSettings.SERVICE_URL.name()));
  }

  /** Made on first use, since it starts a thread and loads the trusted certificates. */
  private synchronized HttpClient http() {
    if (http == null) {
      http =
          HttpClient.newBuilder()
              .version(HttpClient.Version.HTTP_1_1)
              .proxy(HttpClient.Builder.NO_PROXY)
              .connectTimeout(CONNECT_TIMEOUT)
              .build();
    }
    return http;
  }
}
