package auth_test

import (
	"crypto/ecdsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// provider serves discovery and a JWKS. It is started outside a synctest bubble, and called from within.
type provider struct {
	*httptest.Server
	jwks    atomic.Pointer[[]byte]
	broken  atomic.Pointer[http.HandlerFunc]
	fetches atomic.Int64
}

func newProvider(t *testing.T) *provider {
	p := &provider{}
	p.Server = httptest.NewUnstartedServer(p)
	t.Cleanup(p.Close)
	return p
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if broken := p.broken.Load(); broken != nil {
		(*broken)(w, r)
	} else if r.URL.Path == "/.well-known/openid-configuration" {
		fmt.Fprintf(w, `{"issuer": %q, "jwks_uri": "%s/keys"}`, p.URL, p.URL)
	} else {
		p.fetches.Add(1)
		_, _ = w.Write(*p.jwks.Load())
	}
}

// publish replaces the keys with a new one, behind one of an unknown kind.
func (p *provider) publish(t *testing.T, id string) *ecdsa.PrivateKey {
	key := newKey(t)
	jwk, err := jwkset.NewJWKFromKey(key.Public(), jwkset.JWKOptions{Metadata: jwkset.JWKMetadataOptions{KID: id}})
	testserver.Must(t, err, "describe the key")
	document, err := json.Marshal(jwkset.JWKSMarshal{Keys: []jwkset.JWKMarshal{{KTY: "future"}, jwk.Marshal()}})
	testserver.Must(t, err, "encode the keys")
	p.jwks.Store(&document)
	return key
}

func (p *provider) config() string {
	return fmt.Sprintf("[[tenants.acme.jwt]]\nname = 'idp'\nissuer = %q\naudience = 'scimgate'\n", p.URL)
}

func (p *provider) request(t *testing.T, key *ecdsa.PrivateKey, id string) *http.Request {
	return bearer(signed(t, jwt.SigningMethodES256, key, id, claimsWith(jwt.MapClaims{"iss": p.URL})))
}

func TestKeysRotate(t *testing.T) {
	p := newProvider(t)
	p.Start()
	synctest.Test(t, func(t *testing.T) {
		chain, first := chainOf(t, "%s", p.config()), p.publish(t, "1")
		var group sync.WaitGroup
		for range 20 {
			group.Go(func() { expectOutcome(t, chain, p.request(t, first, "1"), "acme/idp") })
		}
		group.Wait()
		expect(t, "fetches", p.fetches.Load(), 1)

		second := p.publish(t, "2")
		expectOutcome(t, chain, p.request(t, second, "2"), "acme/idp")
		expectOutcome(t, chain, p.request(t, second, ""), "acme/idp")
		expectOutcome(t, chain, p.request(t, first, "1"), refused)

		p.publish(t, "3")
		time.Sleep(5 * time.Minute)
		expectOutcome(t, chain, p.request(t, second, "2"), refused)
	})
}

func TestKeysRotateWithoutANewID(t *testing.T) {
	p := newProvider(t)
	p.Start()
	for _, id := range []string{"", "same"} {
		synctest.Test(t, func(t *testing.T) {
			p.fetches.Store(0)
			chain, first := chainOf(t, "%s", p.config()), p.publish(t, id)
			expectOutcome(t, chain, p.request(t, first, id), "acme/idp")
			second := p.publish(t, id)
			expectOutcome(t, chain, p.request(t, second, id), "acme/idp")
			for range 20 {
				expectOutcome(t, chain, p.request(t, first, id), refused)
			}
			expect(t, "fetches", p.fetches.Load(), 3)
		})
	}
}

func TestUnknownKeyIDsCauseFewFetches(t *testing.T) {
	p := newProvider(t)
	p.Start()
	synctest.Test(t, func(t *testing.T) {
		chain, key := chainOf(t, "%s", p.config()), p.publish(t, "1")
		for i := range 100 {
			expectOutcome(t, chain, p.request(t, key, fmt.Sprint("junk", i)), refused)
		}
		expect(t, "fetches", p.fetches.Load(), 3)
		expectOutcome(t, chain, p.request(t, key, "1"), "acme/idp")
	})
}

func TestIssuerOutageIsNoRefusal(t *testing.T) {
	p := newProvider(t)
	p.Start()
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, status) }
	}
	for name, broken := range map[string]http.HandlerFunc{
		"error":    answer(http.StatusInternalServerError, ""),
		"not JSON": answer(http.StatusOK, "<html>"),
		"no keys":  answer(http.StatusOK, `{"keys": []}`),
		"hang-up":  func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"redirect": http.RedirectHandler("/elsewhere", http.StatusFound).ServeHTTP,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				settings := options(t, "%sjwks_url = '%s/keys'\n[[tenants.acme.credentials]]\nname = 'static'\ntoken = 't'", p.config(), p.URL)
				cold, key := build(t, settings), p.publish(t, "1")
				settings.Previous = build(t, settings)
				expectOutcome(t, settings.Previous, p.request(t, key, "1"), "acme/idp")

				p.broken.Store(&broken)
				for range 10 {
					expectOutcome(t, cold, p.request(t, key, "1"), outage)
				}
				expectOutcome(t, cold, bearer("t"), "acme/static")
				reloaded := build(t, settings)
				time.Sleep(time.Hour)
				expectOutcome(t, reloaded, p.request(t, key, "1"), "acme/idp")
				expectOutcome(t, reloaded, p.request(t, key, "2"), outage)
				expectOutcome(t, reloaded, p.request(t, newKey(t), "1"), outage)
				time.Sleep(24 * time.Hour)
				expectOutcome(t, reloaded, p.request(t, key, "1"), outage)

				p.broken.Store(nil)
				expectOutcome(t, cold, p.request(t, key, "1"), "acme/idp")
			})
		})
	}
}

func TestIssuerIsVerified(t *testing.T) {
	p, ca := newProvider(t), testca.New(t)
	p.TLS = ca.Server(t).ServerConfig()
	p.StartTLS()
	r, trusting := p.request(t, p.publish(t, "1"), "1"), fmt.Sprintf("%sca_file = %q", p.config(), ca.File)
	expectOutcome(t, chainOf(t, "%s", trusting), r, "acme/idp")
	expectOutcome(t, chainOf(t, "%s", p.config()), r, outage)

	for document, cause := range map[string]string{
		fmt.Sprintf(`{"issuer": "other", "jwks_uri": "%s/keys"}`, p.URL): `is for the issuer "other"`,
		fmt.Sprintf(`{"issuer": %q, "jwks_uri": "keys"}`, p.URL):         "jwks_uri must be an https URL",
	} {
		p.broken.Store(new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, document) })))
		if got, err := outcomeOf(chainOf(t, "%s", trusting), r); got != outage || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %s (%v), want an outage because it %s", got, err, cause)
		}
	}
}
