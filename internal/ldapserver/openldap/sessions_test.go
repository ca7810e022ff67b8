package openldap_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// onBoth runs a test on a real slapd, which shows that it expects the right thing, and on the likeness.
func onBoth(t *testing.T, capPaging bool, test func(*testing.T, directory.Directory)) {
	t.Helper()
	for name, dir := range map[string]directory.Directory{
		"slapd":    slapd.Start(t, slapd.Options{StockSizeLimit: capPaging}).Directory,
		"likeness": scripted.OpenLDAP(t, openldap.Options{CapPaging: capPaging}).Directory,
	} {
		t.Run(name, func(t *testing.T) {
			dir.LDIF(t, seed)
			test(t, dir)
		})
	}
}

func TestPasswords(t *testing.T) {
	onBoth(t, false, func(t *testing.T, dir directory.Directory) {
		_, err := dir.Gateway(t).PasswordModify(ldap.NewPasswordModifyRequest(ada, "", "changed"))
		testserver.Must(t, err, "set the password")
		hash := dir.Entry(t, ada).Get("userPassword")
		if !strings.HasPrefix(hash, "{SSHA}") {
			t.Fatalf("the password is stored as %q", hash)
		}
		for _, test := range []struct {
			stored, tried string
			binds         bool
		}{
			{hash, "changed", true},
			{hash, "secret", false},
			{hash, hash, false},
			{"{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=", "secret", true},
			{"{CRYPT}!" + hash, "changed", false},
			{"{CRYPT}!" + hash, "{CRYPT}!" + hash, false},
			{"!" + hash, "!" + hash, true},
		} {
			dir.Replace(t, ada, "userPassword", test.stored)
			if binds := dir.CanBind(t, ada, test.tried); binds != test.binds {
				t.Errorf("stored %q, tried %q: binds is %t", test.stored, test.tried, binds)
			}
		}
	})
}

func TestOnlyTheGatewayWrites(t *testing.T) {
	onBoth(t, false, func(t *testing.T, dir directory.Directory) {
		conn, err := dir.Connect("UID=Ada,"+people, "secret")
		testserver.Must(t, err, "bind")
		defer conn.Close()
		if who, err := conn.WhoAmI(nil); err != nil || who.AuthzID != "dn:"+ada {
			t.Errorf("who am I: %v, %v", who, err)
		}
		dir.Replace(t, zoe, "userPassword", "hidden")
		if lines, err := search(zoe, ldap.ScopeBaseObject, "(uid=*)", "userPassword")(conn); len(lines) != 1 {
			t.Errorf("a user reads %q, %v", lines, err)
		}
		if _, err := remove(zoe)(conn); !ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights) {
			t.Errorf("a user's delete: %v", err)
		}
		if conn.Bind(ada, "wrong") == nil {
			t.Fatal("a wrong password binds")
		}
		if _, err := remove(zoe)(conn); !ldap.IsErrorWithCode(err, ldap.LDAPResultStrongAuthRequired) {
			t.Errorf("a delete after a failed bind: %v", err)
		}
	})
}

func TestAWriteChangesTheVersionButNotTheID(t *testing.T) {
	onBoth(t, false, func(t *testing.T, dir directory.Directory) {
		before := dir.Entry(t, ada)
		_, err := rename(ada, "uid=augusta", true, "")(dir.Gateway(t))
		testserver.Must(t, err, "rename")
		after := dir.Find(t, directory.Equal("entryUUID", before.Get("entryUUID")))
		if after.Get("uid") != "augusta" || after.Get("entryCSN") <= before.Get("entryCSN") {
			t.Errorf("%s went from version %s to %s", after.DN, before.Get("entryCSN"), after.Get("entryCSN"))
		}
	})
}

func TestSizeLimitsAndPaging(t *testing.T) {
	var devices strings.Builder
	for i := range 501 {
		fmt.Fprintf(&devices, "dn: cn=%d,$USERS\nobjectClass: device\ncn: %[1]d\n\n", i)
	}
	for capped, pagedResult := range map[bool]string{false: "501 false", true: "500 true"} {
		onBoth(t, capped, func(t *testing.T, dir directory.Directory) {
			dir.LDIF(t, devices.String())
			conn := dir.Gateway(t)
			request := func(limit int, controls ...ldap.Control) *ldap.SearchRequest {
				return &ldap.SearchRequest{BaseDN: people, Scope: ldap.ScopeSingleLevel, Filter: "(objectClass=device)", SizeLimit: limit, Controls: controls}
			}
			countAndCutOff := func(result *ldap.SearchResult, err error) string {
				return fmt.Sprint(len(result.Entries), ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded))
			}
			got := []string{
				countAndCutOff(conn.Search(request(0))), countAndCutOff(conn.Search(request(3))), countAndCutOff(conn.SearchWithPaging(request(0), 200)),
			}
			if want := []string{"500 true", "3 true", pagedResult}; !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
			if _, err := conn.Search(request(0, &ldap.ControlPaging{PagingSize: 1, Cookie: []byte("odd")})); !ldap.IsErrorWithCode(err, ldap.LDAPResultProtocolError) {
				t.Errorf("a wrong cookie: %v", err)
			}
		})
	}
}
