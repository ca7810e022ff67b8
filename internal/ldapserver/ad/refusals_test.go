package ad_test

import (
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
)

func addUser(conn *ldap.Conn, cn, attribute, value string) error {
	request := ldap.NewAddRequest("CN="+cn+","+samba.UsersDN, nil)
	request.Attribute("objectClass", []string{"user"})
	request.Attribute(attribute, []string{value})
	return conn.Add(request)
}

func TestRefusalsCarryTheirWindowsErrors(t *testing.T) {
	dc, conn := start(t)
	set := func(dn, attribute, value string) error {
		return modify(conn, dn, ldap.ReplaceAttribute, attribute, value)
	}
	const nobody = "CN=Nobody," + samba.UsersDN
	before := dc.Search(t, "(objectClass=*)")
	_, passwordOperation := conn.PasswordModify(ldap.NewPasswordModifyRequest(ada, "", password))
	assertion := ldap.NewControlString(ldapserver.OIDAssertion, true, "\x87\x02cn")

	for name, test := range map[string]struct {
		err  error
		want string
	}{
		"DN taken but for an accent": {addUser(conn, "jose", "title", "x"), "68 00002071"},
		"name taken by a user":       {addUser(conn, "New", "sAMAccountName", "ADA"), "68 00000524"},
		"name taken by a group":      {set(jose, "sAMAccountName", "staff"), "68 00000526"},
		"UPN taken":                  {set(jose, "userPrincipalName", "Ada@"+samba.Domain), "19 000021C8"},
		"name of 21":                 {set(jose, "sAMAccountName", strings.Repeat("a", 21)), "80 00000523"},
		"name with a plus":           {set(jose, "sAMAccountName", "a+b"), "80 00000523"},
		"name with a final dot":      {set(jose, "sAMAccountName", "jr."), "80 00000523"},
		"cn of 65":                   {addUser(conn, strings.Repeat("a", 65), "title", "x"), "19 00002082"},
		"newline in cn":              {addUser(conn, `a\0Ab`, "title", "x"), "34 0000208F"},
		"employeeID of 17":           {set(ada, "employeeID", strings.Repeat("1", 17)), "19 00002082"},
		"second value":               {modify(conn, ada, ldap.AddAttribute, "userPrincipalName", "b@c"), "19 00002081"},
		"weak password":              {addUser(conn, "New", "unicodePwd", samba.UnicodePwd("password")), "53 0000052D"},
		"password holds the name":    {set(ada, "unicodePwd", samba.UnicodePwd("Ada-Passw0rd")), "53 0000052D"},
		"password not encoded":       {set(ada, "unicodePwd", password), "53 0000001F"},
		"enabled with no password":   {set(jose, "userAccountControl", "512"), "53 0000052D"},
		"password operation":         {passwordOperation, "2 0000203D"},
		"already a member":           {modify(conn, staff, ldap.AddAttribute, "member", ada), "68 00000562"},
		"not a member":               {modify(conn, staff, ldap.DeleteAttribute, "member", jose), "53 00000561"},
		"member does not exist":      {modify(conn, staff, ldap.AddAttribute, "member", nobody), "32 00000525"},
		"manager does not exist":     {set(ada, "manager", nobody), "19 000020B5"},
		"value exists":               {modify(conn, ada, ldap.AddAttribute, "sAMAccountName", "ada"), "20 00002083"},
		"value is missing":           {modify(conn, ada, ldap.DeleteAttribute, "title", "x"), "16 00002085"},
		"RDN attribute":              {set(ada, "cn", "Other"), "67 000020B1"},
		"system attribute":           {set(ada, "uSNChanged", "1"), "19 000020B1"},
		"back link":                  {set(jose, "memberOf", staff), "53 0000209A"},
		"no such entry":              {set(nobody, "title", "x"), "32 0000208D"},
		"assertion":                  {modify(conn, ada, ldap.ReplaceAttribute, "title", "x", assertion), "12 00000057"},
		"old RDN kept":               {conn.ModifyDN(ldap.NewModifyDNRequest(ada, "CN=Other", false, "")), "53 00000057"},
		"entry has children":         {conn.Del(ldap.NewDelRequest(samba.UsersDN, nil)), "66 0000208C"},
	} {
		equal(t, name, verdict(test.err), test.want)
	}
	equal(t, "entries after all refusals", dc.Search(t, "(objectClass=*)"), before)
	equal(t, "a name of 20", verdict(set(jose, "sAMAccountName", strings.Repeat("a", 20))), "ok")
}

func TestOptionsChooseBetweenConflictingBehaviours(t *testing.T) {
	permissive := ldap.NewControlString(ldapserver.OIDPermissive, false, "")
	for options, want := range map[ad.Options][]string{
		{}:                          {"ok", "ok", "ok"},
		{IgnorePermissive: true}:    {"68 00000562", "53 00000561", "ok"},
		{RefusePasswordOnAdd: true}: {"ok", "ok", "53 0000001F"},
	} {
		dc := scripted.AD(t, options)
		testserver.Must(t, dc.Seed(staff, map[string][]string{"objectClass": {"group"}, "member": {samba.GatewayDN}}), "seed")
		conn := dc.Gateway(t)
		equal(t, "results", []string{
			verdict(modify(conn, staff, ldap.AddAttribute, "member", samba.GatewayDN, permissive)),
			verdict(modify(conn, staff, ldap.DeleteAttribute, "member", staff, permissive)),
			verdict(addUser(conn, "New", "unicodePwd", samba.UnicodePwd(password))),
		}, want)
	}
}

func TestBindsSayWhyTheyFail(t *testing.T) {
	dc, conn := start(t)
	wantReason := func(password, reason string) {
		t.Helper()
		if _, err := dc.Connect(ada, password); verdict(err) != "49 80090308" || !strings.Contains(err.Error(), "data "+reason) {
			t.Errorf("got %v, want reason %s", err, reason)
		}
	}
	for _, name := range []string{ada, "ada@" + samba.Domain, `CORP\ada`} {
		equal(t, "bind as "+name, dc.CanBind(t, name, password), true)
	}
	dc.Replace(t, ada, "userPassword", "sets-n0thing")
	wantReason("sets-n0thing", "52e")
	dc.Replace(t, ada, "pwdLastSet", "0")
	wantReason(password, "773")
	dc.Replace(t, ada, "userAccountControl", "514")
	wantReason(password, "533")
	dc.FailOnce(ldapserver.Bind, ad.BindRefusal(0x775))
	wantReason(password, "775")

	equal(t, "unicodePwd", dc.Entry(t, ada).Get("unicodePwd"), "")
	testserver.Must(t, conn.UnauthenticatedBind(ada), "bind without a password")
	_, err := read(conn, ada, "cn")
	equal(t, "read after that", verdict(err), "1 000004DC")
}
