package e2e_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

func listenerTLS(cert testca.Cert) string {
	return fmt.Sprintf("tls_cert_file = %q\ntls_key_file = %q\n", cert.CertFile, cert.KeyFile)
}

func TestTheListenerSpeaksTLS12AndUp(t *testing.T) {
	ca := testca.New(t)
	gateway := harness.Start(t, listenerTLS(ca.Server(t))+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))

	for version, accepted := range map[uint16]bool{tls.VersionTLS11: false, tls.VersionTLS12: true, tls.VersionTLS13: true} {
		secure := ca.ClientConfig()
		secure.MinVersion, secure.MaxVersion = version, version
		if response, err := gateway.Tenant("acme").WithTLS(secure).Try(http.MethodGet, "/Users", ""); (response.Status == 200) != accepted {
			t.Errorf("%s: got %d, %v", tls.VersionName(version), response.Status, err)
		}
	}
	if response, _ := gateway.Tenant("acme").Try(http.MethodGet, "/Users", ""); response.Status == 200 {
		t.Error("clear text was served")
	}
	location := gateway.Tenant("acme").WithTLS(ca.ClientConfig()).Post("/Users", `{"userName": "ada"}`).Is(201).Text("meta.location")
	if !strings.HasPrefix(location, "https://"+gateway.Address+"/") {
		t.Errorf("meta.location is %s", location)
	}
}

func TestReloadRenewsCertificates(t *testing.T) {
	old, renewed := testca.New(t), testca.New(t)
	acme := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	gateway := harness.Start(t, listenerTLS(old.Server(t))+acme)
	connected := gateway.Tenant("acme").WithTLS(old.ClientConfig())
	connected.Get("/Users").Is(200)

	byCertificate := fmt.Sprintf("[[tenants.acme.credentials]]\nname = 'hr'\ncertificate_name = 'hr'\ncertificate_ca_file = %q", renewed.File)
	gateway.Reload(listenerTLS(renewed.Server(t)) + acme + byCertificate)
	connected.Get("/Users").Is(200)
	gateway.Client("").WithTLS(renewed.ClientConfig(renewed.Client(t, "hr"))).Get("/Users").Is(200)
	gateway.Client("").WithTLS(renewed.ClientConfig(old.Client(t, "hr"))).Get("/Users").Is(401)

	if gateway.Reload(acme) {
		t.Error("a reload turned TLS off")
	}
	gateway.Tenant("acme").WithTLS(renewed.ClientConfig()).Get("/Users").Is(200)
}

func TestStalledClientsDoNotUseUpTheListener(t *testing.T) {
	ca := testca.New(t)
	gateway := harness.Start(t, "max_connections = 8\nread_header_timeout = '1h'\nread_timeout = '1h'\n"+
		listenerTLS(ca.Server(t))+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))
	halfARequest := "POST /scim/v2/Users HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer " + harness.Token("acme") +
		"\r\nContent-Type: application/scim+json\r\nContent-Length: 100\r\n\r\n{"

	for i := range 32 {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", gateway.Address)
		testserver.Must(t, err, "connect")
		defer conn.Close()
		// Half of them stall before the handshake, and half in the body.
		if i%2 == 0 {
			secure := ca.ClientConfig()
			secure.ServerName = "127.0.0.1"
			go func() { _, _ = io.WriteString(tls.Client(conn, secure), halfARequest) }()
		}
	}
	acme := gateway.Tenant("acme").WithTLS(ca.ClientConfig())
	testserver.Await(t, "a good client to be served", func() error {
		// On a busy machine, the test's own handshake may look stalled.
		_, err := acme.Try(http.MethodGet, "/Users", "")
		return err
	})
	acme.Post("/Users", `{"userName": "ada"}`).Is(201)
}
