package stoc.neo4j.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import org.neo4j.string.SecureString;
import stoc.neo4j.StocException;
import stoc.neo4j.StocSettings;

/** The secret that the plugin and the service share, if they have one. */
public final class Token {
  private final String text;

  public Token(SecureString setting) {
    text = setting == null ? "" : setting.getString();
  }

  /** A caller shows only the hash, since the parameters of a query get into Neo4j's logs. */
  public void requireHash(Object given) {
    if (isSet() && !MessageDigest.isEqual(hash(), String.valueOf(given).getBytes(UTF_8))) {
      throw new StocException(
          "The plugin refuses the token. Set STOC_TOKEN, or token under [http], to the value of %s."
              .formatted(StocSettings.SERVICE_TOKEN.name()));
    }
  }

  boolean isSet() {
    return !text.isEmpty();
  }

  String authorization() {
    return "Bearer " + text;
  }

  private byte[] hash() {
    try {
      byte[] digest = MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8));
      return HexFormat.of().formatHex(digest).getBytes(UTF_8);
    } catch (NoSuchAlgorithmException missing) {
      throw new IllegalStateException("Every Java has SHA-256.", missing);
    }
  }
}
