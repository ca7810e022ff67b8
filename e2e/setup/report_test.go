package setup_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/check"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

var domain = samba.Shared()

const (
	ok      = checkup.OK
	warning = checkup.Warning
	failure = checkup.Error
)

// report is the outcome of `scimgate check`.
type report struct {
	check.Report
	t    *testing.T
	text string
}

// openLDAP is the config of a tenant, with further keys of its ldap table.
func openLDAP(dir directory.Directory, keys string) string {
	return harness.LDAPTenant("acme", dir, "") + keys
}

func activeDirectory(dir directory.Directory, keys string) string {
	return harness.Tenant("acme", "") + harness.LDAP("acme", "active-directory", dir, dir.URL) + keys
}

func checkConfig(t *testing.T, config string, flags ...string) report {
	t.Helper()
	return checkFile(t, harness.ConfigFile(t, config), flags...)
}

func checkFile(t *testing.T, file string, flags ...string) report {
	t.Helper()
	result := harness.Run(t, "", append([]string{"check", "--json", "--timeout", testserver.Patience.String(), "--config", file}, flags...)...)
	r := report{t: t, text: result.Stdout + result.Stderr}
	testserver.Must(t, json.Unmarshal([]byte(result.Stdout), &r.Report), "parse "+r.text)
	if r.OK != (result.Code == 0) {
		t.Errorf("exit code %d with %s", result.Code, r.text)
	}
	if strings.Contains(r.text, "Passw0rd") {
		t.Errorf("a password is shown: %s", r.text)
	}
	return r
}

// says returns the finding at a key of the ldap table that has all the texts, in its message or its fix.
func (r report) says(severity checkup.Severity, key string, texts ...string) check.Finding {
	r.t.Helper()
	for _, f := range r.Findings {
		if f.Severity == severity && strings.HasSuffix(f.Key, ".ldap."+key) && hasAll(f.Message+"\n"+f.Fix, texts...) {
			if severity != ok && f.Fix == "" {
				r.t.Errorf("no fix for %q", f.Message)
			}
			return f
		}
	}
	r.t.Fatalf("no %s at %s with %q in %s", severity, key, texts, r.text)
	return check.Finding{}
}

func (r report) hasErrors(n int) report {
	r.t.Helper()
	if r.Errors != n {
		r.t.Fatalf("%d errors, want %d: %s", r.Errors, n, r.text)
	}
	return r
}

func (r report) lacks(text string) {
	r.t.Helper()
	if strings.Contains(r.text, text) {
		r.t.Errorf("did not want %q in %s", text, r.text)
	}
}

func hasAll(text string, parts ...string) bool {
	for _, part := range parts {
		if !strings.Contains(text, part) {
			return false
		}
	}
	return true
}

// configurable starts a server whose administrator may change cn=config while it runs.
func configurable(t *testing.T, options slapd.Options) *slapd.Server {
	options.Global = append(options.Global, "database config", `rootdn "cn=admin,`+slapd.Suffix+`"`)
	return slapd.Start(t, options)
}

// apply gives the LDIF of a fix to ldapmodify, as it stands.
func apply(t *testing.T, server *slapd.Server, finding check.Finding) {
	t.Helper()
	_, ldif, _ := strings.Cut(finding.Fix, "\n")
	if !strings.HasPrefix(ldif, "dn: ") {
		t.Fatalf("no LDIF in %q", finding.Fix)
	}
	server.LDIF(t, ldif)
}

const ada = `
	dn: uid=ada,$USERS
	objectClass: inetOrgPerson
	uid: ada
	cn: Ada
	sn: Lovelace
	userPassword: ada-secret
`
