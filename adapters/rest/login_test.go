package rest_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/testserver/testca"
	"github.com/scimgate/scimgate/scim"
)

// demand has the API refuse each request in which a header is not as wanted.
func demand(api *legacy, header string, want func() string) {
	api.on("", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get(header) != want() {
			reply(w, http.StatusUnauthorized, object{"refused": r.Header.Get(header)})
			return
		}
		api.serve(w, r)
	})
}

func TestFixedCredentials(t *testing.T) {
	for keys, header := range map[string][2]string{
		`token = "s3cret"`: {"Authorization", "Bearer s3cret"},
		"token = \"s3cret\"\ntoken_header = \"x-api-key\"": {"X-Api-Key", "s3cret"},
		"username = \"gate\"\npassword = \"s3cret\"":       {"Authorization", "Basic Z2F0ZTpzM2NyZXQ="},
	} {
		api := startLegacy(t, habits{})
		g := open(t, keys+api.config())
		demand(api, header[0], func() string { return header[1] })
		must(g.create(scim.User, `{"userName": "ann"}`))

		demand(api, header[0], func() string { return "another" })
		api.takeCalls()
		if logged := wantFailure(t, errOf(g.find("")), adapters.LoginRefused, false).logged; strings.Contains(logged, "s3cret") || strings.Contains(logged, "Z2F0") {
			t.Errorf("the error holds the secret: %s", logged)
		}
		wantList(t, api.takeCalls(), "GET /people")
	}
}

// issuer hands out the tokens t1, t2 and so on.
type issuer struct {
	*httptest.Server
	issued atomic.Int64
}

func startIssuer(t *testing.T) *issuer {
	t.Helper()
	i := &issuer{}
	i.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, secret, _ := r.BasicAuth()
		if secret+r.PostFormValue("client_secret") != "s3cret" || r.PostFormValue("scope") != "read write" || r.PostFormValue("audience") != "hr" {
			reply(w, http.StatusBadRequest, object{"error": "invalid_client", "error_description": secret})
			return
		}
		reply(w, http.StatusOK, object{"access_token": fmt.Sprint("t", i.issued.Add(1)), "expires_in": 3600})
	}))
	t.Cleanup(i.Close)
	return i
}

func (i *issuer) config() string {
	return fmt.Sprintf(`oauth = { token_url = %q, client_id = "gate", client_secret = "s3cret", scopes = ["read", "write"], params = { audience = "hr" } }`, i.URL)
}

func TestOAuthRefreshesOnce(t *testing.T) {
	api, issuer := startLegacy(t, habits{}), startIssuer(t)
	g := open(t, "enforces_uniqueness = true\n"+issuer.config()+api.config())
	wantIssued := func(want int64) {
		t.Helper()
		if got := issuer.issued.Load(); got != want {
			t.Fatalf("%d tokens were issued, want %d", got, want)
		}
	}
	for _, token := range []int64{1, 2} {
		demand(api, "Authorization", func() string { return fmt.Sprint("Bearer t", token) })
		var writers sync.WaitGroup
		for i := range 8 {
			writers.Go(func() {
				if _, err := g.create(scim.User, fmt.Sprintf(`{"userName": "u%d%d"}`, token, i)); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		wantIssued(token)
	}
	if got := strings.Count(api.stored("people"), "login"); got != 16 {
		t.Errorf("%d users were created, want 16", got)
	}

	api.on("", answering(401, ``))
	api.takeCalls()
	wantFailure(t, errOf(g.find("")), adapters.LoginRefused, false)
	wantList(t, api.takeCalls(), "GET /people", "GET /people")
	wantIssued(3)
}

func TestOAuthCredentials(t *testing.T) {
	api, issuer := startLegacy(t, habits{}), startIssuer(t)
	must(open(t, issuer.config()+api.config(), "client_id", "secret_in_body = true, client_id").find(""))

	logged := wantFailure(t, errOf(open(t, issuer.config()+api.config(), "s3cret", "wr0ng").find("")), adapters.LoginRefused, false).logged
	wantText(t, logged, "login refused: oauth.token_url: answered with 400 (invalid_client)")
	issuer.Close()
	wantFailure(t, errOf(open(t, issuer.config()+api.config()).find("")), adapters.Unreachable, false)
}

func TestCredentialsStayAtTheirOrigin(t *testing.T) {
	api, other := startLegacy(t, habits{paging: "link"}), startLegacy(t, habits{})
	const onePage = `{"result": {"items": [{"id": 1, "login": "ann"}]}}`
	for _, answer := range []http.HandlerFunc{
		answering(302, ``, "Location", other.URL+"/people"),
		answering(200, onePage, "Link", "<"+other.URL+"/people>; rel=next"),
		answering(200, onePage, "Link", "<"+strings.TrimPrefix(other.URL, "http:")+"/people>; rel=next"),
	} {
		api.on("", answer)
		wantFailure(t, errOf(open(t, `token = "s3cret"`+api.config()).find("")), adapters.Unexpected, false)
	}
	api.on("", answering(307, ``, "Location", other.URL))
	wantFailure(t, errOf(open(t, (&issuer{Server: api.Server}).config()+api.config()).find("")), adapters.LoginRefused, false)
	wantList(t, other.takeCalls())
}

// serveTLS returns the config of the API behind TLS.
func serveTLS(t *testing.T, api *legacy, security *tls.Config) string {
	t.Helper()
	server := httptest.NewUnstartedServer(api)
	server.TLS, server.Config.ErrorLog = security, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return strings.Replace(api.config(), api.URL, server.URL, 1)
}

func TestPrivateAuthorityAndClientCertificate(t *testing.T) {
	api, ca := startLegacy(t, habits{}), testca.New(t)
	security, own := ca.Server(t).ServerConfig(), ca.Client(t, "gateway")
	security.ClientAuth, security.ClientCAs = tls.RequireAndVerifyClientCert, ca.Pool
	config := serveTLS(t, api, security)
	trust := fmt.Sprintf("ca_file = %q\n", ca.File)
	identity := fmt.Sprintf("client_cert_file = %q\nclient_key_file = %q\n", own.CertFile, own.KeyFile)

	wantFailure(t, errOf(open(t, identity+config).create(scim.User, `{"userName": "ann"}`)), adapters.Unreachable, false)
	wantFailure(t, errOf(open(t, trust+config).find("")), adapters.Unreachable, false)
	wantList(t, api.takeCalls())
	must(open(t, trust+identity+config).create(scim.User, `{"userName": "ann"}`))
}
