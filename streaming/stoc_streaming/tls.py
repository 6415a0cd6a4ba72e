"""The certificates of the service's connections."""

import ssl

from stoc_core.errors import InputError
from stoc_streaming.settings import ClientSettings


def tls_context(settings: ClientSettings, *, public: bool = False) -> ssl.SSLContext:
    """Trusts `ssl_cafile`, and the system's authorities if there is none or if `public`."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if public or not settings.ssl_cafile:
        context.load_default_certs()
    try:
        if settings.ssl_cafile:
            context.load_verify_locations(settings.ssl_cafile)
    except OSError as error:
        raise InputError(
            f"Cannot use ssl_cafile {settings.ssl_cafile}: {error.strerror}. "
            "Name a PEM file of certificates."
        ) from None
    try:
        if settings.ssl_certfile:
            # Given no password at all, OpenSSL would prompt for that of an encrypted key.
            password = settings.ssl_password.get_secret_value
            context.load_cert_chain(settings.ssl_certfile, settings.ssl_keyfile, password)
    except OSError as error:
        raise InputError(
            f"Cannot use ssl_certfile {settings.ssl_certfile} with its key: {error.strerror}. "
            "Name PEM files in ssl_certfile and ssl_keyfile; an encrypted key needs ssl_password."
        ) from None
    return context
