package auth

import (
	"net/http"
	"time"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/setting"
)

// secret is what a client must show for a credential.
type secret struct {
	// kind is the config key that holds the secret.
	kind string
	// name is the username or client id that goes with it.
	name   string
	digest setting.Digest
}

const (
	kindToken    = "token"
	kindPassword = "password"
	kindOAuth    = "client_secret"
)

func (c *credential) secret() (s secret, ok bool) {
	for _, s := range []secret{
		{kindToken, "", c.Token},
		{kindPassword, c.Username, c.Password},
		{kindOAuth, c.ClientID, c.ClientSecret},
	} {
		if s.digest != (setting.Digest{}) {
			return s, true
		}
	}
	return secret{}, false
}

// admit signs in a client that has proved that it holds c.
func (c *credential) admit() (gateway.Caller, error) {
	if !c.Expires.IsZero() && !time.Now().Before(c.Expires) {
		return refuse("%s (%s) expired at %s", c.key, c.Name, c.Expires.Format(time.RFC3339))
	}
	return c.caller(c.tenant, c.Name), nil
}

// secrets resolves tokens and Basic passwords. Only digests are compared, so the
// time of a look-up does not depend on how much of a guessed secret is right.
type secrets map[secret]*credential

func newSecrets(credentials []*credential) secrets {
	all := secrets{}
	for _, c := range credentials {
		if s, ok := c.secret(); ok {
			all[s] = c
		}
	}
	return all
}

func (s secrets) Resolve(r *http.Request) (gateway.Caller, error) {
	var found *credential
	if token, ok := tokenOf(r); ok {
		found = s[secret{kindToken, "", digestOf(token)}]
	} else if username, password, ok := r.BasicAuth(); ok {
		found = s[secret{kindPassword, username, digestOf(password)}]
	}
	if found == nil {
		return gateway.Caller{}, errNotMine
	}
	return found.admit()
}
