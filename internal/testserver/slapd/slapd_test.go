package slapd_test

import (
	"errors"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

var usual = slapd.Shared(slapd.Options{Overlays: slapd.Usual(), Lockout: true})

const ada = `
	dn: uid=ada,$USERS
	objectClass: inetOrgPerson
	uid: ada
	cn: Ada
	sn: Lovelace
	userPassword: secret

	dn: cn=staff,$GROUPS
	objectClass: groupOfNames
	cn: staff
	member: uid=ada,$USERS
`

func wantCode(t *testing.T, err error, code uint16) {
	t.Helper()
	if !ldap.IsErrorWithCode(err, code) {
		t.Fatalf("got %v, want code %d", err, code)
	}
}

func setTitle(conn *ldap.Conn, dn string) error {
	request := ldap.NewModifyRequest(dn, nil)
	request.Replace("title", []string{"Changed"})
	return conn.Modify(request)
}

func TestFreshDirectoriesAreApartAndFreeTheirNames(t *testing.T) {
	for range 2 {
		t.Run("same uid", func(t *testing.T) {
			mine, other := usual(t).Fresh(t), usual(t).Fresh(t)
			mine.LDIF(t, ada)
			if got, want := mine.Find(t, "(uid=ada)").Get("memberof"), "cn=staff,"+mine.GroupsDN; got != want {
				t.Errorf("memberOf = %q, want %q", got, want)
			}
			if found := other.Search(t, directory.Equal("uid", "ada")); len(found) != 0 {
				t.Errorf("the other directory holds %s", found[0].DN)
			}
		})
	}
}

func TestLockoutStopsBinds(t *testing.T) {
	dir := usual(t).Fresh(t)
	dir.LDIF(t, ada)
	dn := "uid=ada," + dir.UsersDN
	usual(t).SetPassword(t, dn, "changed")
	if !dir.CanBind(t, dn, "changed") || dir.CanBind(t, dn, "secret") {
		t.Fatal("only the new password should bind")
	}
	dir.Replace(t, dn, "pwdAccountLockedTime", "000001010000Z")
	if dir.CanBind(t, dn, "changed") {
		t.Error("a locked user can bind")
	}
}

func TestSizeLimitAppliesToTheGateway(t *testing.T) {
	for stock, want := range map[bool]int{true: 500, false: 600} {
		s := slapd.Start(t, slapd.Options{People: 600, Everyone: true, StockSizeLimit: stock})
		people := &ldap.SearchRequest{BaseDN: s.UsersDN, Scope: ldap.ScopeSingleLevel, Filter: "(uid=*)"}
		result, err := s.Gateway(t).SearchWithPaging(people, 100)
		if len(result.Entries) != want || ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) != stock {
			t.Errorf("stock limit %t: got %d entries and %v, want %d", stock, len(result.Entries), err, want)
		}
		if members := s.Entry(t, slapd.EveryoneDN).All("member"); len(members) != 600 {
			t.Errorf("everyone has %d members", len(members))
		}
	}
}

func TestDataSurvivesStopAndKill(t *testing.T) {
	s := slapd.Start(t, slapd.Options{LDIF: ada})
	for name, end := range map[string]func(){"stop": s.Stop, "kill": s.Kill} {
		s.Replace(t, "uid=ada,"+s.UsersDN, "title", name)
		end()
		wantCode(t, s.Ping(), ldap.ErrorNetwork)
		s.Start(t)
		if got := s.Find(t, "(uid=ada)").Get("title"); got != name {
			t.Errorf("title after %s = %q", name, got)
		}
	}
}

func TestFrozenServerAnswersOnlyAfterThaw(t *testing.T) {
	s := slapd.Start(t, slapd.Options{})
	conn := s.Gateway(t)
	conn.SetTimeout(100 * time.Millisecond)
	s.Freeze(t)
	_, err := conn.WhoAmI(nil)
	wantCode(t, err, ldap.ErrorNetwork)
	s.Thaw()
	testserver.Must(t, s.Ping(), "ping after the thaw")
}

func TestIdleConnectionsAreClosed(t *testing.T) {
	conn := slapd.Start(t, slapd.Options{IdleTimeout: time.Second}).Gateway(t)
	testserver.Await(t, "the server to hang up", func() error {
		if conn.IsClosing() {
			return nil
		}
		return errors.New("still open")
	})
}

func TestTLS(t *testing.T) {
	ca := testca.New(t)
	tests := map[string]struct {
		options slapd.Options
		present []testca.Cert
		works   bool
	}{
		"trusted":                {works: true},
		"expired":                {options: slapd.Options{Cert: new(ca.Expired(t))}},
		"wrong host":             {options: slapd.Options{Cert: new(ca.WrongHost(t))}},
		"no client certificate":  {options: slapd.Options{RequireClientCert: true}},
		"its client certificate": {slapd.Options{RequireClientCert: true}, []testca.Cert{ca.Client(t, "gateway")}, true},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			test.options.CA = ca
			s := slapd.Start(t, test.options)
			config := ca.ClientConfig(test.present...)
			config.ServerName = "127.0.0.1"

			conn, err := ldap.DialURL(s.TLSURL, ldap.DialWithTLSConfig(config))
			if err == nil {
				defer conn.Close()
				err = conn.Bind(s.BindDN, s.BindPassword)
			}
			if (err == nil) != test.works {
				t.Errorf("ldaps: %v", err)
			}
			if test.works {
				testserver.Must(t, s.Gateway(t).StartTLS(config), "StartTLS")
			}
		})
	}
}

func TestFailScriptsAResultCode(t *testing.T) {
	s := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.RetCode}, People: 1})
	conn, dn := s.Gateway(t), slapd.PersonDN(1)
	search := &ldap.SearchRequest{BaseDN: s.UsersDN, Scope: ldap.ScopeWholeSubtree, Filter: "(uid=*)"}

	restore := s.Fail(t, dn, ldap.LDAPResultBusy, "modify")
	wantCode(t, setTitle(conn, dn), ldap.LDAPResultBusy)
	if result, err := conn.Search(search); err != nil || len(result.Entries) != 1 {
		t.Fatalf("a search should be spared: %v, %v", result, err)
	}
	restore()
	testserver.Must(t, setTitle(conn, dn), "modify after the restore")

	s.Fail(t, dn, ldap.LDAPResultUnavailable)
	_, err := conn.Search(search)
	wantCode(t, err, ldap.LDAPResultUnavailable)
}

func TestReplicasFollowAndRefuseWrites(t *testing.T) {
	provider := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.SyncProv}, People: 1})
	for code, replica := range map[uint16]*slapd.Server{
		ldap.LDAPResultUnwillingToPerform: provider.StartReplica(t),
		ldap.LDAPResultReferral:           provider.StartReferringReplica(t),
	} {
		dir := provider.Fresh(t)
		replica.AwaitSync(t, provider)
		if !replica.Exists(t, dir.UsersDN) {
			t.Errorf("the replica lacks %s", dir.UsersDN)
		}
		wantCode(t, setTitle(replica.Gateway(t), slapd.PersonDN(1)), code)
	}
}

func TestMirrorsReplicateBothWays(t *testing.T) {
	first, second := slapd.StartMirrors(t, slapd.Options{People: 2})
	testserver.Must(t, setTitle(first.Gateway(t), slapd.PersonDN(1)), "write to the first")
	testserver.Must(t, setTitle(second.Gateway(t), slapd.PersonDN(2)), "write to the second")
	first.AwaitSync(t, second)
	for _, s := range []*slapd.Server{first, second} {
		if changed := s.Search(t, "(title=Changed)"); len(changed) != 2 {
			t.Errorf("%s has %d changes, want 2", s.URL, len(changed))
		}
	}
}
