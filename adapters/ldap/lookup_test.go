package ldap_test

import (
	"fmt"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

func TestALookUpWithManyMatchesFindsAll(t *testing.T) {
	const namesakes = 25
	dir := small(t).Fresh(t)
	for n := range namesakes {
		name := fmt.Sprint("Ada ", n)
		dir.Add(t, "cn="+name+","+dir.UsersDN, directory.Attributes{"objectClass": {"inetOrgPerson"}, "cn": {name}, "sn": {"King"}, "uid": {"ada"}})
	}
	if ids := open(t, dir).find(scim.User, `userName eq "ada"`); len(ids) != namesakes {
		t.Errorf("got %d users, want %d", len(ids), namesakes)
	}
}
