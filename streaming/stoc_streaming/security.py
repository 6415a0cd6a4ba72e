"""TLS and SASL for the service's connections."""

from typing import Any

from stoc_core.errors import InputError
from stoc_streaming.oauth import TokenProvider
from stoc_streaming.settings import ClientSettings
from stoc_streaming.tls import tls_context


def security_options(settings: ClientSettings) -> dict[str, Any]:
    """As kafka-python's clients take them.

    Credentials are tried out here, since a client reports their lack as a broker that is down.
    """
    options: dict[str, Any] = {"security_protocol": settings.security_protocol}
    if settings.uses_tls:
        options["ssl_context"] = tls_context(settings)
    if not settings.uses_sasl:
        return options
    options["sasl_mechanism"] = settings.sasl_mechanism
    if settings.sasl_mechanism == "OAUTHBEARER":
        options["sasl_oauth_token_provider"] = provider = TokenProvider(settings)
        provider.token()
    elif settings.sasl_mechanism == "AWS_MSK_IAM":
        _require_aws_login()
    else:
        options["sasl_plain_username"] = settings.sasl_username
        options["sasl_plain_password"] = settings.sasl_password.get_secret_value()
    return options


def _require_aws_login() -> None:
    """The client signs each login with the region and the credentials that AWS's SDK finds."""
    try:
        from botocore.exceptions import BotoCoreError, ClientError
        from botocore.session import Session
    except ImportError:
        raise InputError(
            "AWS_MSK_IAM needs AWS's SDK, which is not installed. Run: pip install botocore"
        ) from None
    try:
        session = Session()
        if not session.get_config_variable("region"):
            raise InputError("AWS_MSK_IAM needs the brokers' region. Set AWS_DEFAULT_REGION.")
        if not (credentials := session.get_credentials()):
            raise InputError(
                "AWS_MSK_IAM finds no AWS credentials. Give the process a role, or set "
                "AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            )
        credentials.get_frozen_credentials()
    except (BotoCoreError, ClientError) as error:
        raise InputError(f"AWS_MSK_IAM cannot use the AWS credentials: {error}") from None
