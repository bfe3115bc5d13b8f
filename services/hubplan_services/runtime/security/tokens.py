"""Checks a token of the OpenID Connect provider, and finds its tenant."""

from typing import Any

import jwt

from hubplan_services.runtime.security.provider import Jwk, ProviderKeys
from hubplan_services.runtime.security.refusals import RefusedError
from hubplan_services.runtime.security.settings import Oidc
from hubplan_services.runtime.tenants import A_TENANT, is_tenant

# Asymmetric only: with any other, whoever can check a token can also make one.
_KEY_TYPES = {
    **dict.fromkeys(("RS256", "RS384", "RS512", "PS256", "PS384", "PS512"), "RSA"),
    **dict.fromkeys(("ES256", "ES384", "ES512"), "EC"),
    "EdDSA": "OKP",
}
_CLOCK_SKEW_SECONDS = 30
# PyJWT's own messages may quote the token.
_REASONS: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "the token has expired",
    jwt.ImmatureSignatureError: "the token is not valid yet",
    jwt.InvalidAudienceError: "the token is meant for another audience",
    jwt.InvalidIssuerError: "the token is from another issuer",
    jwt.MissingRequiredClaimError: "the token lacks one of the claims iss, aud and exp",
}


async def holder_of_token(token: str, oidc: Oidc, keys: ProviderKeys) -> tuple[str, str]:
    """Give the token's tenant, and its subject if it has one."""
    try:
        header = jwt.get_unverified_header(token)
    except (jwt.PyJWTError, ValueError):
        raise RefusedError("the credential is neither an API key nor a signed JWT") from None
    algorithm = header.get("alg")
    if not isinstance(algorithm, str) or algorithm not in _KEY_TYPES:
        raise RefusedError(f"the token's algorithm is not one of {', '.join(_KEY_TYPES)}")
    for key in await keys.find(header.get("kid")):
        if (claims := _verified_claims(token, algorithm, key, oidc)) is not None:
            tenant = claims.get(oidc.tenant_claim)
            if isinstance(tenant, str) and is_tenant(tenant):
                return tenant, str(claims.get("sub") or "")
            raise RefusedError(
                f"the token names no tenant; expected a claim {oidc.tenant_claim!r} of {A_TENANT}"
            )
    raise RefusedError("the token's signature matches no sound key of the issuer")


def _verified_claims(token: str, algorithm: str, key: Jwk, oidc: Oidc) -> dict[str, Any] | None:
    """Give None if this key did not sign the token."""
    if key.get("kty") != _KEY_TYPES[algorithm] or key.get("alg", algorithm) != algorithm:
        return None
    try:
        return jwt.decode(
            token,
            jwt.PyJWK(key, algorithm),
            algorithms=[algorithm],
            issuer=oidc.issuer,
            audience=oidc.audience,
            leeway=_CLOCK_SKEW_SECONDS,
            options={"require": ["iss", "aud", "exp"], "enforce_minimum_key_length": True},
        )
    except (jwt.InvalidSignatureError, jwt.InvalidKeyError, jwt.PyJWKError):
        return None
    except (jwt.PyJWTError, ValueError, TypeError, OverflowError) as error:
        raise RefusedError(_REASONS.get(type(error), "the token is malformed")) from None
