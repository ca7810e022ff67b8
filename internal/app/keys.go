package app

import (
	"bytes"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"slices"

	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/setting"
)

// signingKeys sign what the gateway hands out and later takes back.
type signingKeys struct {
	accessTokens, cursors []byte
}

// fallbackKeys serve for the life of a process while no signing_key is set.
//
// Cursors grant nothing, so their key comes from the credentials, and replicas
// with one config agree on it. Access tokens do grant, and the digests in a
// config file are not secret enough for that.
func fallbackKeys(c *config.Config) signingKeys {
	keys := signingKeys{accessTokens: []byte(rand.Text() + rand.Text()), cursors: []byte(rand.Text() + rand.Text())}
	var digests [][]byte
	for _, tenant := range c.Tenants {
		for _, credential := range tenant.Auth.Credentials {
			for _, digest := range []setting.Digest{credential.Token, credential.Password, credential.ClientSecret} {
				if digest != (setting.Digest{}) {
					digests = append(digests, digest[:])
				}
			}
		}
	}
	if len(digests) > 0 {
		slices.SortFunc(digests, bytes.Compare)
		keys.cursors = derive(slices.Concat(digests...), "cursors")
	}
	return keys
}

// unlessConfigured returns the keys that follow from a signing_key, or k if that is "".
func (k signingKeys) unlessConfigured(signingKey string) signingKeys {
	if signingKey == "" {
		return k
	}
	return signingKeys{accessTokens: derive([]byte(signingKey), "access tokens"), cursors: derive([]byte(signingKey), "cursors")}
}

func derive(secret []byte, purpose string) []byte {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}
