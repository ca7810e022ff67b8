package setup_test

import (
	"encoding/pem"
	"os"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

func TestInitSaysWhatIsInTheWay(t *testing.T) {
	t.Parallel()
	stock := harness.Stock(t)
	wrongHost := slapd.Start(t, slapd.Options{CA: stock.CA, Cert: new(stock.CA.WrongHost(t))})
	empty := testserver.WriteFile(t, t.TempDir(), "empty", []byte("\n"))
	for name, test := range map[string]struct{ flags, want []string }{
		"untrusted":        {[]string{"--url", stock.TLSURL}, []string{"not from a trusted authority", "SHA-256", "--ca-file"}},
		"another CA":       {[]string{"--ca-file", testca.New(t).File}, []string{"not from a trusted authority"}},
		"another name":     {[]string{"--url", wrongHost.TLSURL, "--ca-file", stock.CA.File}, []string{"it names", "--tls-server-name"}},
		"no certificate":   {[]string{"--ca-file", empty}, []string{"holds no certificate"}},
		"nothing listens":  {[]string{"--url", testserver.FreeAddr(t)}, []string{"ldaps://127.", "connection refused"}},
		"a DN in the URL":  {[]string{"--url", stock.URL + "/" + slapd.Suffix}, []string{"nothing else"}},
		"no URL":           {[]string{"--url", ""}, []string{"--url is required"}},
		"no account":       {[]string{"--bind-dn", ""}, []string{"--bind-dn is required"}},
		"a bare name":      {[]string{"--bind-dn", "gateway"}, []string{"a whole DN"}},
		"no password":      {[]string{"--bind-password-file", ""}, []string{"SCIMGATE_BIND_PASSWORD"}},
		"empty password":   {[]string{"--bind-password-file", empty}, []string{"not empty"}},
		"password as file": {[]string{"--bind-password-file", stock.BindPassword}, []string{"no such file"}},
		"wrong base":       {[]string{"--users-dn", "ou=nobody," + slapd.Suffix}, []string{"ou=nobody", "not in the directory"}},
		"tenant's name":    {[]string{"--tenant", "a/b"}, []string{"nothing was written", "letters, digits"}},
	} {
		t.Run(name, func(t *testing.T) { runInit(t, stock.Directory, test.flags...).fails(test.want...) })
	}
}

func TestInitTakesFilesAsWindowsSavesThem(t *testing.T) {
	t.Parallel()
	stock, folder := harness.Stock(t), t.TempDir()
	text, err := os.ReadFile(stock.CA.File)
	testserver.Must(t, err, "read the CA")
	block, _ := pem.Decode(text)
	password := []byte{0xff, 0xfe}
	for _, c := range []byte(stock.BindPassword + "\r\n") {
		password = append(password, c, 0)
	}
	o := runInit(t, stock.Directory, "--url", stock.TLSURL,
		"--ca-file", testserver.WriteFile(t, folder, "ca.cer", block.Bytes), "--bind-password-file", testserver.WriteFile(t, folder, "password.txt", password))
	o.wrote(`ca_file = "config-ca.pem"`)
	checkFile(t, o.file()).hasErrors(0)
}

func TestInitTakesThePasswordFromTheEnvironment(t *testing.T) {
	stock := harness.Stock(t)
	t.Setenv("SCIMGATE_BIND_PASSWORD", stock.BindPassword)
	o := runInit(t, stock.Directory, "--bind-password-file", "")
	if config := o.wrote(); strings.Contains(config, "start_tls") || !strings.Contains(o.Stdout, "clear text, which stays on this machine") {
		t.Errorf("%s\n%s", o.Stdout, config)
	}
}

func TestInitFindsBasesAndGroupStyle(t *testing.T) {
	t.Parallel()
	unit := func(name string) string { return "dn: " + name + ",$BASE\nobjectClass: organizationalUnit\n\n" }
	many := func(n int, entry string) (ldif string) {
		for i := range n {
			ldif += strings.ReplaceAll(entry, "#", string(rune('a'+i))) + "\n"
		}
		return ldif
	}
	people := func(n int, parent string) string {
		return many(n, "dn: uid=#,"+parent+"$BASE\nobjectClass: inetOrgPerson\ncn: #\nsn: #\n")
	}
	for name, test := range map[string]struct {
		ldif  string
		flags []string
		want  []string
		not   string
	}{
		"service accounts do not outweigh an empty ou=people": {
			ldif: unit("ou=services") + people(2, "ou=services,"), want: []string{`users_dn = "ou=people,`}, not: "groups.style",
		},
		"an unusual name with odd characters": {
			ldif: unit(`ou=Büro \"A\"\, Köln`) + people(12, `ou=Büro \"A\"\, Köln,`), want: []string{`users_dn = "ou=Büro`},
		},
		"the OU above several": {
			ldif: unit("ou=corp") + unit("ou=east,ou=corp") + unit("ou=west,ou=corp") + people(8, "ou=east,ou=corp,") + people(8, "ou=west,ou=corp,"),
			want: []string{`users_dn = "ou=corp,`},
		},
		"a flat directory": {ldif: people(12, ""), want: []string{`users_dn = "dc=example,`}},
		"unique names": {
			ldif: many(2, "dn: cn=#,$GROUPS\nobjectClass: groupOfUniqueNames\nuniqueMember: cn=x\n"), want: []string{`groups.style = "groupOfUniqueNames"`},
		},
		"POSIX": {
			ldif: many(1, "dn: cn=#,$GROUPS\nobjectClass: posixGroup\ngidNumber: 1\n") +
				many(1, "dn: uid=#,$USERS\nobjectClass: inetOrgPerson\nobjectClass: posixAccount\ncn: #\nsn: #\nuidNumber: 1\ngidNumber: 1\nhomeDirectory: /\n"),
			want: []string{`groups.style = "posixGroup"`, "# posix.accounts = true"},
		},
		"flags": {
			ldif: unit("ou=guests"), flags: []string{"--users-dn", "ou=guests," + slapd.Suffix, "--groups-dn", "none", "--tenant", "a.b"},
			want: []string{`users_dn = "ou=guests,`, `[tenants."a.b".ldap]`}, not: "groups_dn",
		},
	} {
		t.Run(name, func(t *testing.T) {
			server := slapd.Start(t, slapd.Options{})
			server.LDIF(t, test.ldif)
			o := runInit(t, server.Directory, test.flags...)
			if config := o.wrote(test.want...); test.not != "" && strings.Contains(config, test.not) {
				t.Errorf("did not want %s in:\n%s", test.not, config)
			}
			checkFile(t, o.file()).hasErrors(0)
		})
	}
}

func TestInitDoesNotGuessInAnEmptyDirectory(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{})
	server.Delete(t, slapd.GroupsDN)
	if config := runInit(t, server.Directory).wrote(); strings.Contains(config, "groups_dn") {
		t.Error(config)
	}
	server.Delete(t, slapd.UsersDN)
	runInit(t, server.Directory).fails("no place for users", "--users-dn")
}
