package ad_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
)

const (
	ada      = "CN=Ada," + samba.UsersDN
	jose     = "CN=José," + samba.UsersDN
	staff    = "CN=Staff," + samba.GroupsDN
	all      = "CN=All," + samba.GroupsDN
	password = "first-Passw0rd"
)

// start returns a domain in which Ada manages José and is in Staff, which is in All.
func start(t *testing.T) (*scripted.Controller, *ldap.Conn) {
	t.Helper()
	dc := scripted.AD(t, ad.Options{})
	dc.Add(t, ada, samba.User("ada", password))
	dc.Add(t, jose, directory.Attributes{"objectClass": {"user"}, "manager": {ada}})
	dc.Add(t, "CN=PC,"+samba.UsersDN, directory.Attributes{"objectClass": {"computer"}})
	dc.Add(t, staff, directory.Attributes{"objectClass": {"group"}, "sAMAccountName": {"staff"}, "member": {ada}})
	dc.Add(t, all, directory.Attributes{"objectClass": {"group"}, "member": {staff}})
	return dc, dc.Gateway(t)
}

func seedPeople(t *testing.T, dc *scripted.Controller, n int) (dns []string) {
	t.Helper()
	for i := range n {
		dns = append(dns, fmt.Sprintf("CN=Person %d,%s", i, samba.UsersDN))
		testserver.Must(t, dc.Seed(dns[i], directory.Attributes{"objectClass": {"user"}}), "seed")
	}
	return dns
}

func modify(conn *ldap.Conn, dn string, operation uint, attribute, value string, controls ...ldap.Control) error {
	change := ldap.Change{Operation: operation, Modification: ldap.PartialAttribute{Type: attribute, Vals: []string{value}}}
	return conn.Modify(&ldap.ModifyRequest{DN: dn, Changes: []ldap.Change{change}, Controls: controls})
}

func read(conn *ldap.Conn, dn, attribute string, controls ...ldap.Control) (*ldap.Entry, error) {
	result, err := conn.Search(&ldap.SearchRequest{BaseDN: dn, Filter: "(objectClass=*)", Attributes: []string{attribute}, Controls: controls})
	if err != nil {
		return nil, err
	}
	return result.Entries[0], nil
}

// verdict returns a result's code and Windows error number, as in "68 00000524", or "ok".
func verdict(err error) string {
	refusal, ok := errors.AsType[*ldap.Error](err)
	if !ok {
		return "ok"
	}
	number, _, _ := strings.Cut(refusal.Err.Error(), ":")
	return strings.TrimSpace(fmt.Sprint(refusal.ResultCode, " ", number))
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
