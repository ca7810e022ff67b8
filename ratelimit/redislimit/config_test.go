package redislimit_test

import (
	"net"
	"os"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/redis"
	"github.com/scimgate/scimgate/internal/testserver/testca"
	"github.com/scimgate/scimgate/ratelimit/redislimit"
)

func TestRedisIsVerifiedOverTLS(t *testing.T) {
	ca, address := testca.New(t), testserver.FreeAddr(t)
	host, port, _ := net.SplitHostPort(address)
	certificate := ca.Server(t, host)
	redis.Start(t, "--tls-port", port, "--tls-cert-file", certificate.CertFile, "--tls-key-file", certificate.KeyFile, "--tls-auth-clients", "no")
	authority, err := os.ReadFile(ca.File)
	testserver.Must(t, err, "read the authority")

	for name, test := range map[string]struct {
		trust     adapters.TLS
		fallbacks int64
	}{
		"its authority":        {adapters.TLS{CA: authority}, 0},
		"the system's":         {adapters.TLS{}, 1},
		"another name":         {adapters.TLS{CA: authority, ServerName: "other.example.test"}, 1},
		"without verification": {adapters.TLS{InsecureSkipVerify: true}, 0},
	} {
		r := replicaOf(t, redislimit.Config{URL: "rediss://" + address, Timeout: testserver.Patience, TLS: test.trust})
		r.Take(t.Context(), slow(1))
		expect(t, name+": fallbacks", r.fallbacks.Load(), test.fallbacks)
	}
}

func TestBadURLIsRefusedAndNotQuoted(t *testing.T) {
	for _, config := range []redislimit.Config{
		{},
		{URL: "redis://:hunter2%zz@localhost"},
		{URL: "http://:hunter2@localhost"},
		{URL: "redis://:hun/ter2@localhost"},
		{URL: "rediss://:hunter2@localhost?skip_verify=true"},
		{URL: "redis://:hunter2@localhost", TLS: adapters.TLS{ServerName: "localhost"}},
	} {
		if err := config.Validate(); err == nil || strings.Contains(err.Error(), "hun") {
			t.Errorf("%q: got %v", config.URL, err)
		}
	}
}
