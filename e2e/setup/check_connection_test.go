package setup_test

import (
	"crypto/x509"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

func TestCheckExplainsAConnectionThatFails(t *testing.T) {
	t.Parallel()
	stock := harness.Stock(t)
	ca := stock.CA
	web := httptest.NewServer(nil)
	t.Cleanup(web.Close)
	with := func(cert testca.Cert) *slapd.Server { return slapd.Start(t, slapd.Options{CA: ca, Cert: &cert}) }
	demanding := slapd.Start(t, slapd.Options{CA: ca, RequireClientCert: true})

	for name, test := range map[string]struct {
		url, keys string
		ca        *testca.CA
		key, want string
	}{
		"nothing listens":        {"ldaps://" + testserver.FreeAddr(t), "", ca, "urls", "connection refused"},
		"untrusted":              {stock.TLSURL, "", testca.New(t), "ca_file", "not from a trusted authority"},
		"untrusted for StartTLS": {stock.URL, "start_tls = true", testca.New(t), "ca_file", "it was issued by"},
		"expired":                {with(ca.Expired(t)).TLSURL, "", ca, "urls", "has expired"},
		"another name":           {with(ca.WrongHost(t)).TLSURL, "", ca, "tls_server_name", "it names"},
		"TLS to a clear port":    {strings.Replace(stock.URL, "ldap:", "ldaps:", 1), "", ca, "urls", "Use ldap://"},
		"clear text to TLS":      {strings.Replace(stock.TLSURL, "ldaps:", "ldap:", 1), "", ca, "urls", "Use ldaps://"},
		"a web server":           {strings.Replace(web.URL, "http:", "ldaps:", 1), "", ca, "urls", "handshake fails"},
		"no client certificate":  {demanding.TLSURL, "", ca, "client_cert_file", "asks for a client certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := stock.Directory
			dir.URL, dir.CA = test.url, test.ca
			checkConfig(t, openLDAP(dir, test.keys)).hasErrors(1).says(failure, test.key, test.want)
		})
	}
}

func TestCheckGivesUpOnAFrozenServer(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{})
	server.Freeze(t)
	checkConfig(t, openLDAP(server.Directory, ""), "--timeout", "1s").hasErrors(1).says(failure, "urls", "does not answer in time")
}

func TestCheckWarnsOfCertificates(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	dir.URL = harness.Stock(t).TLSURL
	soon := time.Now().Add(72 * time.Hour)
	own := dir.CA.Client(t, "gateway", func(c *x509.Certificate) { c.NotAfter = soon })

	r := checkConfig(t, openLDAP(dir, fmt.Sprintf("client_cert_file = %q\nclient_key_file = %q", own.CertFile, own.KeyFile))).hasErrors(0)
	r.says(warning, "client_cert_file", soon.UTC().Format(time.DateOnly), "Renew")

	dir.CA = testca.New(t)
	checkConfig(t, openLDAP(dir, "insecure_skip_verify = true")).hasErrors(0).says(warning, "insecure_skip_verify")
}

func TestCheckWarnsBeforeTheServersCertificateExpires(t *testing.T) {
	t.Parallel()
	ca, soon := testca.New(t), time.Now().Add(72*time.Hour)
	cert := ca.Client(t, "ldap", func(c *x509.Certificate) {
		c.NotAfter, c.DNSNames, c.ExtKeyUsage = soon, []string{"ldap.example.test"}, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	})
	server := slapd.Start(t, slapd.Options{CA: ca, Cert: &cert})

	checkConfig(t, openLDAP(server.Directory, "start_tls = true\ntls_server_name = 'ldap.example.test'")).hasErrors(0).
		says(warning, "urls", "valid until "+soon.UTC().Format(time.DateOnly))
}

func TestAWrongPasswordIsTriedOnce(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{Lockout: true})
	server.Replace(t, slapd.PolicyDN, "pwdMaxFailure", "5")
	tries := func() int {
		entry := server.Entry(t, slapd.GatewayDN)
		return len(entry.All("pwdFailureTime"))
	}
	dir := server.Directory
	dir.BindPassword = "wrong-Passw0rd"

	twoServers := harness.Tenant("acme", "") + harness.LDAP("acme", "openldap", dir, server.URL, server.TLSURL)
	checkConfig(t, twoServers, "--write").hasErrors(2).says(failure, "bind_password", "result 49", "lockout")
	if n := tries(); n != 1 {
		t.Errorf("check tried the password %d times", n)
	}
	runInit(t, dir).fails("cannot log in", "Invalid Credentials")
	if n := tries(); n != 2 {
		t.Errorf("init tried the password %d times", n-1)
	}
}
