package ldapserver_test

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func remove(conn *ldap.Conn, dn string) error { return conn.Del(ldap.NewDelRequest(dn, nil)) }

func TestFailAnswersInTheDirectorysPlace(t *testing.T) {
	s := scripted.OpenLDAP(t, openldap.Options{})
	conn := s.Gateway(t)
	stop := s.Fail(ldapserver.Delete, ldapserver.Refuse(ldap.LDAPResultBusy, "come back at %d", 9))
	s.FailOnce(ldapserver.Delete, errors.New("broken"))
	for _, want := range []string{`80 "Other": broken`, `51 "Busy": come back at 9`, `51 "Busy": come back at 9`} {
		if err := remove(conn, s.UsersDN); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	stop()
	testserver.Must(t, remove(conn, s.UsersDN), "delete after the failure has ended")
}

func TestAReferralCarriesItsURL(t *testing.T) {
	s := scripted.OpenLDAP(t, openldap.Options{})
	s.Fail(ldapserver.Modify, &ldapserver.Error{Code: ldap.LDAPResultReferral, Referrals: []string{s.URL}})
	result, err := s.Gateway(t).ModifyWithResult(ldap.NewModifyRequest(s.UsersDN, nil))
	if !ldap.IsErrorWithCode(err, ldap.LDAPResultReferral) || result.Referral != s.URL {
		t.Errorf("got %+v and %v", result, err)
	}
}

func TestAnAnswerCanBeWithheldAfterTheWrite(t *testing.T) {
	for _, withheld := range []error{ldapserver.ErrHangUp, ldapserver.ErrSilence} {
		s := scripted.OpenLDAP(t, openldap.Options{})
		conn, written := s.Gateway(t), make(chan error, 1)
		stop := s.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
			response, err := next(r)
			written <- err
			return response, withheld
		})
		silent := errors.Is(withheld, ldapserver.ErrSilence)
		if silent {
			conn.SetTimeout(50 * time.Millisecond)
		}
		if err := remove(conn, s.UsersDN); err == nil || strings.Contains(err.Error(), "timed out") != silent {
			t.Errorf("%v: got %v", withheld, err)
		}
		testserver.Must(t, <-written, "delete")
		stop()
		if s.Exists(t, s.UsersDN) {
			t.Errorf("%v: the entry is still there", withheld)
		}
	}
}

func TestRequestsAreRecordedWithTheirSession(t *testing.T) {
	s := scripted.OpenLDAP(t, openldap.Options{})
	conn, config := s.Gateway(t), s.CA.ClientConfig()
	config.ServerName = "localhost"
	testserver.Must(t, conn.StartTLS(config), "start TLS")
	const filter = "(&(ou=p*e)(!(ou:dn:=x)))"
	_, err := conn.Search(&ldap.SearchRequest{BaseDN: s.BaseDN, Filter: filter})
	testserver.Must(t, err, "search")

	type seen struct {
		Op              ldapserver.Op
		Secure          bool
		BoundDN, Filter string
	}
	var got []seen
	for _, r := range s.Requests() {
		got = append(got, seen{r.Op, r.Session.Secure, r.Session.BoundDN, r.Filter.String()})
	}
	want := []seen{{Op: ldapserver.Bind}, {Op: ldapserver.StartTLS, BoundDN: s.BindDN}, {ldapserver.Search, true, s.BindDN, filter}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if binds := s.Requests(ldapserver.Bind); len(binds) != 1 {
		t.Errorf("got %d binds, want 1", len(binds))
	}
}

func TestAnOversizedRequestDropsItsConnection(t *testing.T) {
	dc := scripted.AD(t, ad.Options{})
	conn := dc.Gateway(t)
	if err := remove(conn, "CN="+strings.Repeat("a", ad.MaxReceiveBuffer)); err == nil || len(dc.Requests(ldapserver.Delete)) > 0 {
		t.Errorf("the request was read, and got %v", err)
	}
	testserver.Must(t, dc.Ping(), "connect again")
}

func TestAMalformedRequestDropsItsConnection(t *testing.T) {
	s := scripted.OpenLDAP(t, openldap.Options{})
	messages := map[string][]byte{"no operation": ber.NewSequence("").Bytes(), "not a sequence": {0x04, 0x00}}
	for name, tag := range map[string]byte{"bind": 0x60, "search": 0x63, "modify": 0x66, "add": 0x68, "rename": 0x6c, "unknown": 0x7e} {
		messages["empty "+name] = []byte{0x30, 0x05, 0x02, 0x01, 0x01, tag, 0x00}
	}
	for name, message := range messages {
		socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr())
		testserver.Must(t, err, "connect")
		testserver.Must(t, socket.SetDeadline(time.Now().Add(testserver.Patience)), "set a deadline")
		_, err = socket.Write(message)
		testserver.Must(t, err, "send")
		if answer, err := io.ReadAll(socket); len(answer) > 0 || err != nil {
			t.Errorf("%s: got %q and %v, want a hang-up", name, answer, err)
		}
		socket.Close()
	}
}
