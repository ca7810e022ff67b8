package samba_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/samba"
)

var domain = samba.Shared()

func newUser(dn string) *ldap.AddRequest {
	request := ldap.NewAddRequest(dn, nil)
	request.Attribute("objectClass", []string{"user"})
	return request
}

func reset(dn, password string) *ldap.ModifyRequest {
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace("unicodePwd", []string{samba.UnicodePwd(password)})
	request.Replace("userAccountControl", []string{"512"})
	return request
}

func TestGatewayManagesItsOwnOUs(t *testing.T) {
	dir := domain(t).Fresh(t)
	conn, dn := dir.Gateway(t), "CN=Ada,"+dir.UsersDN
	testserver.Must(t, conn.Add(newUser(dn)), "add")
	testserver.Must(t, conn.Modify(reset(dn, "first-Passw0rd")), "set a password")
	testserver.Must(t, conn.Modify(reset(dn, "second-Passw0rd")), "reset it")
	if !dir.CanBind(t, dn, "second-Passw0rd") || dir.CanBind(t, dn, "first-Passw0rd") {
		t.Error("only the newest password should bind")
	}

	dir.LDIF(t, "dn: CN=Staff,$GROUPS\nobjectClass: group")
	join := ldap.NewModifyRequest("CN=Staff,"+dir.GroupsDN, nil)
	join.Add("member", []string{dn})
	testserver.Must(t, conn.Modify(join), "join")

	leavers := dir.AddOU(t, dir.BaseDN, "leavers")
	testserver.Must(t, conn.ModifyDN(ldap.NewModifyDNRequest(dn, "CN=Gone", true, leavers)), "move")
	moved := dir.Find(t, "(cn=Gone)")
	if len(moved.All("memberOf")) != 1 {
		t.Errorf("memberOf = %q", moved.All("memberOf"))
	}
	testserver.Must(t, conn.Del(ldap.NewDelRequest(moved.DN, nil)), "delete")
}

func TestGatewayHasNoRightsElsewhere(t *testing.T) {
	s := domain(t)
	other := s.Branch(t)
	s.AddUser(t, "CN=Bob,"+other.UsersDN, "bob", "first-Passw0rd")
	conn := s.Gateway(t)
	for doing, err := range map[string]error{
		"add":   conn.Add(newUser("CN=Eve," + other.UsersDN)),
		"reset": conn.Modify(reset("CN=Bob,"+other.UsersDN, "second-Passw0rd")),
	} {
		if !ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights) {
			t.Errorf("%s: got %v, want code 50", doing, err)
		}
	}
	s.Delete(t, other.BaseDN)
}

func TestSecondControllerIsApartAndRestarts(t *testing.T) {
	first, second := domain(t), samba.Start(t)
	dn := "CN=Ada," + samba.UsersDN
	second.AddUser(t, dn, "ada", "first-Passw0rd")
	second.Kill()
	if first.Exists(t, dn) {
		t.Error("the first controller holds the second's user")
	}
	second.Start(t)
	if !second.CanBind(t, "ada@"+samba.Domain, "first-Passw0rd") {
		t.Error("the user did not survive the restart")
	}
}
