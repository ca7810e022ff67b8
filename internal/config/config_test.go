package config_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/config"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

const acme = `
[[tenants.acme.credentials]]
name = "entra"
token = "a-long-random-string"

[tenants.acme.rest]
preset = "scim"
base_url = "https://hr.example.test/scim/v2"
token = "the-token-of-the-backend"
`

func load(t *testing.T, text string) (*config.Config, error) {
	t.Helper()
	return config.Load(testserver.WriteFile(t, t.TempDir(), "config.toml", []byte(text)))
}

func read(t *testing.T, file string) string {
	t.Helper()
	data, err := os.ReadFile(file)
	testserver.Must(t, err, "read "+file)
	return string(data)
}

func TestTheExampleLoads(t *testing.T) {
	c, err := config.Load("../../config.example.toml")
	testserver.Must(t, err, "load the example")
	if names := c.TenantNames(); !slices.Equal(names, []string{"acme", "globex"}) {
		t.Errorf("got the tenants %q", names)
	}
	var warned []string
	for _, warning := range c.Warnings() {
		warned = append(warned, warning.Key)
	}
	slices.Sort(warned)
	published := []string{"tenants.acme.credentials[0].token", "tenants.acme.credentials[1].client_secret", "tenants.globex.credentials[0].token"}
	if !slices.Equal(warned, published) {
		t.Errorf("got the warnings %v, want one for each of %q", c.Warnings(), published)
	}
}

func TestTheExampleLoadsWithItsCommentedKeys(t *testing.T) {
	folder, ca := t.TempDir(), testca.New(t)
	cert := ca.Server(t)
	for name, source := range map[string]string{"ca.pem": ca.File, "cert.pem": cert.CertFile, "key.pem": cert.KeyFile} {
		testserver.WriteFile(t, folder, name, []byte(read(t, source)))
	}
	t.Setenv("SCIMGATE_SIGNING_KEY", strings.Repeat("k", 32))
	text := regexp.MustCompile(`(?m)^# (\[.*\]$|\w+ = )`).ReplaceAllString(read(t, "../../config.example.toml"), "$1")
	c, err := config.Load(testserver.WriteFile(t, folder, "config.toml", []byte(text)))
	testserver.Must(t, err, "load the example")
	if !c.Server.HasTLS() || c.Tracing == nil {
		t.Error("the commented keys were not read")
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	testserver.Must(t, err, "list the docs")
	documented := map[string]bool{}
	for _, page := range pages {
		for _, code := range regexp.MustCompile("`[^`\n]+`").FindAllString(read(t, page), -1) {
			for _, word := range regexp.MustCompile(`\w+`).FindAllString(code, -1) {
				documented[word] = true
			}
		}
	}
	for _, key := range tomlfile.Keys(reflect.TypeFor[config.Config]()) {
		if !documented[key.Name] {
			t.Errorf("no page under docs/ has `%s`, a key of [%s]", key.Name, key.Table)
			documented[key.Name] = true // Once is enough.
		}
	}
}

func TestNoTwoOwnersClaimOneKey(t *testing.T) {
	seen := map[tomlfile.Key]bool{}
	for _, key := range tomlfile.Keys(reflect.TypeFor[config.Config]()) {
		if seen[key] {
			t.Errorf("[%s] has %s twice", key.Table, key.Name)
		}
		seen[key] = true
	}
}

func TestFaultsOfAllOwnersComeTogether(t *testing.T) {
	_, err := load(t, `[server]
listen = "8080"
signing_key = "short"
idle_timeout = "-1s"
[log]
level = "loud"
[audit]
file = "audit.log"
stdout = true
[tracing]
endpoint = "http://collector.example.test"
sample_ratio = 2
[redis]
url = "localhost"
[tenants."a b"]
timeout = "-1s"
[[tenants.acme.credentials]]
token = "a-long-random-string"
[tenants.acme.ldap]
preset = "novell"
`)
	failure, ok := errors.AsType[*tomlfile.Error](err)
	if !ok {
		t.Fatalf("got %v", err)
	}
	var got []string
	for _, fault := range failure.Faults {
		got = append(got, fmt.Sprint(fault.Line, " ", fault.Key))
	}
	for _, want := range []string{
		"2 server.listen", "3 server.signing_key", "4 server.idle_timeout", "6 log.level", "9 audit.stdout", "11 tracing.endpoint",
		"12 tracing.sample_ratio", "14 redis.url", `15 tenants."a b"`, `16 tenants."a b".timeout`,
		"17 tenants.acme.credentials[0].name", "19 tenants.acme.ldap.urls", "20 tenants.acme.ldap.preset",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("no fault at %s in:\n%v", want, err)
		}
	}
}

func TestTLSNeedsAMatchingPair(t *testing.T) {
	ca := testca.New(t)
	one, other := ca.Server(t), ca.Server(t)
	for text, want := range map[string]string{
		fmt.Sprintf("[server]\ntls_cert_file = %q", one.CertFile):                                       "tls_key_file: is required",
		fmt.Sprintf("[server]\ntls_cert_file = %q\ntls_key_file = %q", one.CertFile, other.KeyFile):     "does not form a pair",
		fmt.Sprintf("[[tenants.acme.credentials]]\nname = 'hr'\ncertificate_file = %q", other.CertFile): "needs server.tls_cert_file",
	} {
		if _, err := load(t, text+acme); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	expired := testca.New(t).Expired(t)
	for text, want := range map[string]string{
		"[server]\nlisten = ':8080'":              "server.listen",
		"[server]\nadmin_listen = '0.0.0.0:9090'": "server.admin_listen",
		fmt.Sprintf("[server]\ntls_cert_file = %q\ntls_key_file = %q", expired.CertFile, expired.KeyFile):                                                "server.tls_cert_file",
		"[[tenants.acme.credentials]]\nname = 'weak'\ntoken = 'secret'":                                                                                  "tenants.acme.credentials[0].token",
		"redis.url = 'redis://127.0.0.1'\n[[tenants.acme.credentials]]\nname = 'okta'\nclient_id = 'okta'\nclient_secret = 'another-long-random-string'": "server.signing_key",
	} {
		c, err := load(t, text+acme)
		testserver.Must(t, err, "load")
		if warnings := c.Warnings(); len(warnings) != 1 || warnings[0].Key != want {
			t.Errorf("got %v, want one warning about %s", warnings, want)
		}
	}
}
