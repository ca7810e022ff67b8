package setup_test

import (
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func operations(server *ldapserver.Server) (all []ldapserver.Op) {
	for _, request := range server.Requests() {
		all = append(all, request.Op)
	}
	return all
}

// elsewhere names a port of this machine in a way that does not count as loopback.
func elsewhere(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return "ldap://0.0.0.0:" + port
}

func TestInitAndCheckSendNoWrite(t *testing.T) {
	t.Parallel()
	for _, server := range []*scripted.Server{scripted.OpenLDAP(t, openldap.Options{}), scripted.AD(t, ad.Options{}).Server} {
		before := len(server.Requests())
		o := runInit(t, server.Directory, "--ca-file", server.CA.File, "--users-dn", server.UsersDN, "--groups-dn", server.GroupsDN)
		o.wrote()
		checkFile(t, o.file()).hasErrors(0)
		sent := slices.Compact(slices.Sorted(slices.Values(operations(server.Server)[before:])))
		sent = slices.DeleteFunc(sent, func(op ldapserver.Op) bool { return op == ldapserver.StartTLS })
		if want := []ldapserver.Op{ldapserver.Bind, ldapserver.Search}; !slices.Equal(sent, want) {
			t.Errorf("sent %q", sent)
		}
	}
}

func TestInitSendsNoPasswordInClearTextUnlessTold(t *testing.T) {
	t.Parallel()
	dir := directory.Directory{BindDN: slapd.GatewayDN, BindPassword: "clear-Passw0rd"}
	tree, err := openldap.New(openldap.Options{Suffix: slapd.Suffix, AdminDN: dir.BindDN, AdminPassword: dir.BindPassword})
	testserver.Must(t, err, "create the directory")
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testserver.Must(t, err, "listen")
	server := ldapserver.Serve(listener, tree.Handle, ldapserver.Options{Record: true})
	defer server.Close()
	dir.URL = elsewhere(listener.Addr().String())

	runInit(t, dir, "--users-dn", slapd.Suffix).fails("does not offer StartTLS", "--insecure-clear-text")
	if slices.Contains(operations(server), ldapserver.Bind) {
		t.Error("the password was sent")
	}
	o := runInit(t, dir, "--users-dn", slapd.Suffix, "--insecure-clear-text")
	config := o.wrote("insecure_clear_text = true")
	checkFile(t, o.file()).hasErrors(0).says(warning, "insecure_clear_text", "clear text")

	secured := testserver.WriteFile(t, o.folder, "secured.toml", []byte(strings.Replace(config, "insecure_clear_text", "start_tls", 1)))
	checkFile(t, secured).hasErrors(1).says(failure, "start_tls", "does not offer StartTLS")
}

func TestABadCertificateElsewhereNeverLeadsToClearText(t *testing.T) {
	t.Parallel()
	server := scripted.OpenLDAP(t, openldap.Options{})
	before, dir := len(server.Requests()), server.Directory
	dir.URL = elsewhere(dir.Addr())

	runInit(t, dir, "--insecure-clear-text").fails("the server's certificate")
	if slices.Contains(operations(server.Server)[before:], ldapserver.Bind) {
		t.Error("the password was sent")
	}
}
