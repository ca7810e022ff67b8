package setup_test

import (
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

func TestCheckPassesASoundDomain(t *testing.T) {
	server := domain(t)
	dir := server.Fresh(t)
	server.AddUser(t, "CN=Grace,"+dir.UsersDN, "grace", "grace-Secret-1")

	r := checkConfig(t, activeDirectory(dir, "")).hasErrors(0)
	r.says(ok, "users.attributes", "fits the server's schema")
	r.says(ok, "users_dn", "may write users")
	r.says(ok, "users_dn", `reads as userName "grace@`+samba.Domain)
	r.says(ok, "groups_dn", "may write groups")
	r.says(ok, "groups_dn", "sees no groups")
	for _, f := range r.Findings {
		if f.Severity == warning && !strings.Contains(f.Message, "certificate is valid until") {
			t.Errorf("the preset as it stands gets the warning %+v", f)
		}
	}
	checkConfig(t, activeDirectory(dir, `users.attributes.emails = "wWWHomePage"`)).says(warning, "users.attributes.emails", "holds one value")
}

func TestCheckExplainsFaultsInADomain(t *testing.T) {
	server := domain(t)
	sound := server.Fresh(t)
	disabled := samba.User("retired", "former-Passw0rd")
	disabled["userAccountControl"] = []string{"514"}
	server.Add(t, "CN=retired,"+sound.BaseDN, disabled)

	for name, test := range map[string]struct {
		edit            func(*directory.Directory)
		keys, key, want string
	}{
		"password":   {edit: func(d *directory.Directory) { d.BindPassword = "wrong" }, key: "bind_password", want: "another password"},
		"disabled":   {edit: func(d *directory.Directory) { d.BindDN, d.BindPassword = "CN=retired,"+d.BaseDN, "former-Passw0rd" }, key: "bind_dn", want: "is disabled"},
		"clear text": {edit: func(d *directory.Directory) { d.URL = server.ClearURL }, key: "urls", want: "requires TLS"},
		"untrusted":  {edit: func(d *directory.Directory) { d.CA = testca.New(t) }, key: "ca_file", want: "trusted authority"},
		"base":       {edit: func(d *directory.Directory) { d.UsersDN = "OU=Peple," + samba.Suffix }, key: "users_dn", want: "similar OU is " + samba.UsersDN},
		"domain":     {edit: func(d *directory.Directory) { d.UsersDN = "OU=People,DC=other,DC=test" }, key: "users_dn", want: samba.Suffix},
		"attribute":  {keys: `users.attributes.nickName = "employeID"`, key: "users.attributes.nickName", want: "Did you mean employeeID?"},
		"class":      {keys: `users.attributes.nickName = "dNSHostName"`, key: "users.attributes.nickName", want: "not allowed"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := sound
			if test.edit != nil {
				test.edit(&dir)
			}
			checkConfig(t, activeDirectory(dir, test.keys)).hasErrors(1).says(failure, test.key, test.want)
		})
	}
	checkConfig(t, openLDAP(sound, "")).hasErrors(1).says(failure, "preset", `preset = "active-directory"`)
}

func TestCheckWarnsOfRightsThatWereNotDelegated(t *testing.T) {
	server := domain(t)
	dir := server.Branch(t)
	t.Cleanup(func() { server.Delete(t, dir.BaseDN) })
	server.AddUser(t, "CN=Alan,"+dir.UsersDN, "alan", "turing-Secret-1")

	r := checkConfig(t, activeDirectory(dir, "")).hasErrors(0)
	r.says(warning, "users_dn", "may not create users", "write userAccountControl", "delegate")
	r.says(warning, "groups_dn", "may not create groups")

	server.Delegate(t, dir.BaseDN)
	checkConfig(t, activeDirectory(dir, "")).lacks("may not")
}
