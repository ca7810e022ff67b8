-- API keys that your own application issues. The gateway needs only SELECT on this
-- table; a view with the same columns works too. See docs/credentials.md.
CREATE TABLE scimgate_api_keys (
    -- The key itself is never stored: sha256(convert_to('the key', 'UTF8')).
    key_sha256         bytea PRIMARY KEY CHECK (length(key_sha256) = 32),
    tenant             text NOT NULL CHECK (tenant <> ''),
    -- Names the client in logs. Keys of one tenant and client share a rate limit.
    client             text NOT NULL CHECK (client <> ''),
    permissions        text[] NOT NULL DEFAULT '{read,create,update,delete}' CHECK (permissions <@ '{
                           read, create, update, delete,
                           users:read, users:create, users:update, users:delete,
                           groups:read, groups:create, groups:update, groups:delete}'),
    set_passwords      boolean NOT NULL DEFAULT true,
    expires_at         timestamptz,
    rate_per_second    double precision CHECK (rate_per_second BETWEEN 0.001 AND 1000000),
    rate_burst         integer CHECK (rate_burst BETWEEN 1 AND 1000000),
    unavailable_as_429 boolean NOT NULL DEFAULT false,
    CHECK (rate_burst IS NULL OR rate_per_second IS NOT NULL)
);
