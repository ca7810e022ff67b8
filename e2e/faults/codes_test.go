package faults_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// scriptable answers with any result code on demand.
var scriptable = slapd.Shared(slapd.Options{Overlays: []slapd.Overlay{slapd.RetCode}})

var (
	unexpected   = answer{status: 500, trips: true}
	busy         = answer{status: 503, retryAfter: "30", trips: true, says: "busy"}
	timedOut     = answer{status: 503, retryAfter: "30", trips: true, says: "in time"}
	unreachable  = answer{status: 503, retryAfter: "60", trips: true, says: "cannot reach"}
	readOnly     = answer{status: 503, retryAfter: "60", trips: true, says: "accepts writes"}
	loginRefused = answer{status: 503, retryAfter: "60", trips: true, says: "gateway"}
	tooMany      = answer{status: 400, scimType: "tooMany", says: "size limit"}
	denied       = answer{status: 403, says: "directory account lacks the right"}
	badTitle     = answer{status: 400, scimType: "invalidValue", says: "title"}
	fixedTitle   = answer{status: 400, scimType: "mutability", says: "title"}
	// A write that keeps losing races ends, and is never taken for a missing resource.
	outraced = answer{status: 503, retryAfter: "1", says: "Other writers"}
)

func (a answer) inDoubt() answer {
	a.says = "may have been applied"
	return a
}

// toWrites has the answer to each code that a change of title may get. Any other is unexpected.
var toWrites = map[uint16]answer{
	3: timedOut.inDoubt(), 51: busy, 52: busy,
	8: loginRefused, 13: loginRefused, 48: loginRefused, 49: loginRefused,
	4: tooMany, 11: tooMany, 50: denied,
	19: badTitle, 20: badTitle, 21: badTitle, 34: badTitle, 64: badTitle, 65: badTitle,
	67: fixedTitle, 69: fixedTitle,
	68: {status: 409, scimType: "uniqueness", says: "title"},
	66: {status: 409},
	17: {status: 500, says: "log names the key"},
	16: outraced, 32: outraced, 122: outraced,
}

// toReads has the codes that mean something in answer to a search.
var toReads = map[uint16]answer{
	3: timedOut, 51: busy, 52: busy, 4: tooMany, 11: tooMany, 50: denied,
	8: loginRefused, 13: loginRefused, 48: loginRefused, 49: loginRefused,
	32: {status: 500, says: "log names the key"},
	1:  unexpected, 2: unexpected, 53: unexpected, 80: unexpected,
}

// failureCodes lists every code that go-ldap names, but success and referral.
// The overlay cannot send a referral in due form, so replicas and referral entries stand in.
func failureCodes() []uint16 {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(ldap.LDAPResultCodeMap)), func(code uint16) bool {
		return code == ldap.LDAPResultSuccess || code == ldap.LDAPResultReferral
	})
}

// forEachCode gives each code a tenant with a breaker of its own, and a user on which the operations fail with it.
func forEachCode(t *testing.T, codes []uint16, keys string, operations []string, test func(s site, code uint16, path string)) {
	t.Helper()
	t.Parallel()
	server := scriptable(t)
	dir := server.Fresh(t)
	var config strings.Builder
	for _, code := range codes {
		config.WriteString(tenant(fmt.Sprint("code", code), dir, patient+keys, dir.URL))
	}
	gateway := harness.Start(t, config.String())
	for _, code := range codes {
		name := fmt.Sprint("code", code)
		t.Run(name, func(t *testing.T) {
			dn, path := seed(t, dir, name)
			defer server.Fail(t, dn, code, operations...)()
			test(siteOf(t, gateway, name, dir), code, path)
		})
	}
}

func TestEveryCodeInAnswerToAWrite(t *testing.T) {
	forEachCode(t, failureCodes(), hairTrigger, []string{"modify"}, func(s site, code uint16, path string) {
		want, isKnown := toWrites[code]
		switch {
		case code >= ldap.ErrorNetwork && code <= ldap.ErrorEmptyPassword:
			// go-ldap gives its own failures these numbers, so they cannot be told from a lost connection.
			want = unreachable.inDoubt()
		case !isKnown:
			want = unexpected
		}
		s.gets(s.Patch(path, promote), want)
	})
}

func TestEveryCodeInAnswerToARead(t *testing.T) {
	forEachCode(t, failureCodes(), hairTrigger, []string{"search"}, func(s site, code uint16, path string) {
		if want, isKnown := toReads[code]; isKnown {
			s.gets(s.Get(path), want)
		} else {
			checkForm(s.t, s.Get(path))
		}
	})
}

func TestAReferralInAnswerToARead(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{LDIF: `
		dn: ou=elsewhere,$BASE
		objectClass: referral
		objectClass: extensibleObject
		ou: elsewhere
		ref: ldap://elsewhere.example.test/ou=people,dc=example,dc=test`})
	dir := server.Directory
	dir.UsersDN = "ou=elsewhere," + slapd.Suffix
	s := open(t, dir, patient+hairTrigger, dir.URL)
	s.gets(s.Find("/Users", `userName eq "ann"`), readOnly)
}

func TestNoCodePassesForAbsence(t *testing.T) {
	const neverTrips = "breaker = { failures = 1000 }"
	forEachCode(t, failureCodes(), neverTrips, []string{"search"}, func(s site, _ uint16, path string) {
		for _, response := range []harness.Response{
			s.Get(path), s.Get("/Users"), s.Find("/Users", "userName eq %s", s.tenant),
			s.Post("/Users", `{"userName": %s}`, s.tenant),
		} {
			if checkForm(s.t, response); slices.Contains([]int{401, 404}, response.Status) {
				s.t.Errorf("got %s", response.Body)
			}
		}
	})
}

func TestNoCodePassesForADeletion(t *testing.T) {
	forEachCode(t, failureCodes(), "", []string{"delete"}, func(s site, _ uint16, path string) {
		response := s.Delete(path)
		if checkForm(s.t, response); slices.Contains([]int{401, 404}, response.Status) {
			s.t.Errorf("got %s for an entry that is still there", response.Body)
		}
	})
}

func TestAFailedAssertionIsA412ToWhoeverAskedForAVersion(t *testing.T) {
	forEachCode(t, []uint16{ldap.LDAPResultAssertionFailed}, hairTrigger, []string{"modify"}, func(s site, _ uint16, path string) {
		version := s.Get(path).Is(200).Header.Get("ETag")
		s.gets(s.With("If-Match", version).Patch(path, promote), answer{status: 412})
		equal(s.t, "writes", s.metric("backend_calls_total", `operation="modify"`), 1)
	})
}

func TestAMemberWhoIsAlreadySoIsNoFailure(t *testing.T) {
	t.Parallel()
	server := scriptable(t)
	dir := server.Fresh(t)
	s := open(t, dir, patient+hairTrigger, dir.URL)
	ann, bob := strings.TrimPrefix(s.user("ann"), "/Users/"), strings.TrimPrefix(s.user("bob"), "/Users/")
	group := "/Groups/" + s.Post("/Groups", `{"displayName": "staff", "members": [{"value": %s}]}`, ann).Is(201).ID()
	const change = `{"op": %s, "path": "members", "value": [{"value": %s}]}`

	s.Patch(group, change+","+change+`, {"op": "add", "path": "externalId", "value": "rest"}`, "add", ann, "remove", bob).Is(204)
	staff := dir.Find(t, directory.Equal("labeledURI", "urn:scimgate:external-id:rest"))

	// The server says so itself if another writer gets between the gateway's read and its write.
	restore := server.Fail(t, staff.DN, ldap.LDAPResultAttributeOrValueExists, "modify")
	s.Patch(group, change, "add", bob).Is(204)
	restore()
	defer server.Fail(t, staff.DN, ldap.LDAPResultNoSuchAttribute, "modify")()
	s.Patch(group, change, "remove", ann).Is(204)
	s.breakerIs(closed)
}
