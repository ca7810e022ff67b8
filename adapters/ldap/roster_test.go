package ldap_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
)

func TestAPageKeepsTheGroupsOfAUserWhomAnotherToolRenamed(t *testing.T) {
	server := slapd.Start(t, slapd.Options{People: 20, Everyone: true, Overlays: []slapd.Overlay{slapd.RefInt}})
	x := open(t, server.Directory)
	ids := x.find(scim.User, "")
	x.page(ids)

	x.must(server.Admin(t).ModifyDN(ldap.NewModifyDNRequest(slapd.PersonDN(1), "uid=renamed", true, "")))
	testserver.Await(t, "refint", func() error {
		if !slices.Contains(server.Entry(t, slapd.EveryoneDN).All("member"), "uid=renamed,"+slapd.UsersDN) {
			return errors.New("the group has the old name")
		}
		return nil
	})
	for _, user := range x.page(ids) {
		if groups := scim.Elements(user.Get(scim.PathGroups)); len(groups) != 1 {
			t.Errorf("%v has the groups %v", user.Get(scim.PathUserName), groups)
		}
	}
}
