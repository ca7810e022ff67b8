package e2e_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/postgres"
	"github.com/scimgate/scimgate/internal/testserver/redis"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// runCheck returns the findings, each as "severity key: message", and fails unless the exit code is want.
func runCheck(t *testing.T, config string, want int, flags ...string) string {
	t.Helper()
	result := harness.Run(t, "", append([]string{"check", "--json", "--config", harness.ConfigFile(t, config)}, flags...)...)
	if result.Code != want {
		t.Errorf("check exits with %d, want %d:\n%s%s", result.Code, want, result.Stdout, result.Stderr)
	}
	report := harness.ParseJSON(t, result.Stdout).Has("ok", fmt.Sprint(want == 0))
	var findings strings.Builder
	for i := range report.Texts("findings.*") {
		field := func(name string) string { return report.Text(fmt.Sprintf("findings.%d.%s", i, name)) }
		fmt.Fprintf(&findings, "%s %s: %s\n", field("severity"), field("key"), field("message"))
	}
	return findings.String()
}

func TestCheckListsEveryFaultOfTheFile(t *testing.T) {
	file := harness.ConfigFile(t, "[server]\nlisen = ':1'\n[log]\nlevel = 'loud'"+restTenant("acme", "ftp://127.0.0.1"))
	text := harness.Run(t, "", "check", "--config", file)
	expectContains(t, text.Stdout, "error    line 2: server.lisen: is not a known key; did you mean listen?", "tenants.acme.rest.base_url", "3 errors, 0 warnings")

	report := harness.Run(t, "", "check", "--config", file, "--json")
	harness.ParseJSON(t, report.Stdout).Has("ok", "false").Has("errors", "3").Has("findings.1.key", "log.level").Has("findings.1.line", "4")
	if text.Code != 1 || report.Code != 1 {
		t.Errorf("check exits with %d and %d", text.Code, report.Code)
	}
}

func TestCheckFailsOnErrorsButNotOnWarnings(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	down := dir
	down.URL = "ldap://" + testserver.FreeAddr(t)
	config := harness.LDAPTenant("acme", dir, "") + harness.LDAPTenant("down", down, "") +
		"[[tenants.acme.credentials]]\nname = 'old'\ntoken = 'short'\nexpires = 2020-01-01\n"
	before := dir.Search(t, "(objectClass=*)")

	expectContains(t, runCheck(t, config, 0, "--offline"), "warning tenants.acme.credentials[1]: expired on 2020-01-01", "warning tenants.acme.credentials[1].token")
	expectContains(t, runCheck(t, config, 0, "--tenant", "acme"), "ok tenants.acme.ldap")
	expectContains(t, runCheck(t, config, 1), "ok tenants.acme.ldap", "error tenants.down.ldap", "connection refused")
	expectContains(t, runCheck(t, config, 1, "--tenant", "acne"), "must be one of acme, down")
	if after := dir.Search(t, "(objectClass=*)"); !reflect.DeepEqual(before, after) {
		t.Error("the directory has changed")
	}
}

func TestCheckNamesTheKeyOfARESTBackend(t *testing.T) {
	inner := harness.Start(t, harness.LDAPTenant("inner", harness.Stock(t).Fresh(t), ""))
	acme := restTenant("acme", inner.Client("").Base)
	expectContains(t, runCheck(t, acme, 0, "--write"), "was deleted")
	expectContains(t, runCheck(t, strings.Replace(acme, harness.Token("inner"), "wrong", 1), 1, "--write"), "error tenants.acme.rest.token", "writing was not tried")
}

func TestCheckTriesRedisAndTheAuditFile(t *testing.T) {
	server, acme := redis.Start(t), harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	shared := fmt.Sprintf("[redis]\nurl = %q\ntimeout = '1s'\n", server.URL)
	expectContains(t, runCheck(t, shared+"[audit]\nfile = 'audit.jsonl'"+acme, 0), "ok redis.url")
	server.Kill()
	expectContains(t, runCheck(t, shared+"[audit]\nfile = 'nowhere/audit.jsonl'"+acme, 1), "warning redis.url", "error audit.file")
}

func TestCheckWriteLeavesNothingBehind(t *testing.T) {
	dir := harness.Stock(t).Fresh(t)
	expectContains(t, runCheck(t, harness.LDAPTenant("acme", dir, "reject_unmapped = true"), 0, "--write"), "was created", "was found", "was disabled", "was deleted")
	if left := dir.Search(t, "(uid=*)"); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].DN)
	}

	readOnly := slapd.Start(t, slapd.Options{Access: []string{fmt.Sprintf(`access to dn.subtree=%q by * read`, slapd.UsersDN)}})
	findings := strings.Split(runCheck(t, harness.LDAPTenant("acme", readOnly.Directory, ""), 1, "--write"), "\n")
	if !slices.ContainsFunc(findings, func(finding string) bool { return strings.HasPrefix(finding, "error tenants.acme.ldap") }) {
		t.Errorf("no error of the backend among %q", findings)
	}
}

func TestCheckTriesPostgreSQL(t *testing.T) {
	server := postgres.Start(t)
	config := fmt.Sprintf("[postgres]\nurl = %q\nkey_prefix = 'sk_'\ntimeout = '30s'\n", server.URL) + harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	expectContains(t, runCheck(t, config, 1), "error postgres", `"scimgate_api_keys" does not exist`)

	table, err := os.ReadFile("../deploy/postgres/api_keys.sql")
	testserver.Must(t, err, "read the table's definition")
	server.Exec(t, string(table))
	expectContains(t, runCheck(t, config, 0), "ok postgres")
}

func TestCheckTriesJWTIssuers(t *testing.T) {
	key, _, err := ed25519.GenerateKey(nil)
	testserver.Must(t, err, "make a key")
	routes := http.NewServeMux()
	routes.HandleFunc("/keys", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"keys": [{"kty": "OKP", "crv": "Ed25519", "kid": "1", "x": %q}]}`, base64.RawURLEncoding.EncodeToString(key))
	})
	issuer := httptest.NewServer(routes)
	defer issuer.Close()

	own := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "") + fmt.Sprintf(
		"[[tenants.acme.jwt]]\nissuer = %q\naudience = 'scimgate'\nalgorithms = ['EdDSA']\nrequired_claims.azp = 'idp'\n", issuer.URL)
	expectContains(t, runCheck(t, own, 1), "error tenants.acme.jwt[0]", "openid-configuration answered 404")
	shared := "[[jwt]]\nissuer = 'other'\naudience = 'scimgate'\ntenant_claim = 'org'\ntenants = ['*']\njwks_url = '" + issuer.URL
	expectContains(t, runCheck(t, own+"jwks_url = '"+issuer.URL+"/keys'\n"+shared+"/keys'", 0), "ok tenants.acme.jwt[0]", "ok jwt[0]")
	expectContains(t, runCheck(t, own+shared+"/typo'", 1), "error jwt[0]", "/typo answered 404")
}

func TestCheckTriesTheTraceCollector(t *testing.T) {
	receiver := httptest.NewServer(new(spanReceiver))
	defer receiver.Close()
	config := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "") + fmt.Sprintf("[tracing]\nendpoint = %q\n", receiver.URL)
	expectContains(t, runCheck(t, config+"headers.X-Key = 'collector-key'", 0), "ok tracing.endpoint")
	expectContains(t, runCheck(t, config, 0), "warning tracing.endpoint", "400")
}

func TestCheckPrintsAServersWordsAsOneLineOfText(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "one\x1b[2J\ntwo", http.StatusForbidden)
	}))
	defer server.Close()
	config := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "") + fmt.Sprintf("[tracing]\nendpoint = %q\n", server.URL)
	expectContains(t, harness.Run(t, "", "check", "--config", harness.ConfigFile(t, config)).Stdout, "one [2J two")
}

func TestCheckRefusesATimeoutThatNoServerCouldMeet(t *testing.T) {
	if result := harness.Run(t, "", "check", "--config", "config.toml", "--timeout", "0"); result.Code != 2 || !strings.Contains(result.Stderr, "--timeout") {
		t.Errorf("got %+v", result)
	}
}
