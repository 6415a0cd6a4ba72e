package stoc.neo4j.service;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertThrows;

import org.junit.jupiter.api.Test;
import org.neo4j.string.SecureString;
import stoc.neo4j.StocException;

class TokenTest {
  private static final String HASH_OF_ABC =
      "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

  @Test
  void onlyItsHashIsLetIn() {
    Token token = new Token(new SecureString("abc"));

    assertDoesNotThrow(() -> token.requireHash(HASH_OF_ABC));
    for (Object wrong : new Object[] {null, "", "abc", 7L, HASH_OF_ABC.substring(1)}) {
      assertThrows(StocException.class, () -> token.requireHash(wrong));
    }
  }

  @Test
  void withoutOneAnyCallerIsLetIn() {
    assertDoesNotThrow(() -> new Token(null).requireHash(null));
    assertDoesNotThrow(() -> new Token(new SecureString("")).requireHash(HASH_OF_ABC));
  }
}
