package guard_test

import (
	"fmt"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
)

var quickReturn = guard.Options{BreakerOpenFor: 50 * time.Millisecond, FailBackAfter: 200 * time.Millisecond}

// overLDAP guards real servers, which it names a and b.
func overLDAP(t *testing.T, dir directory.Directory, opts guard.Options, urls ...string) *rig {
	t.Helper()
	servers, err := ldap.New(ldap.Config{
		Preset: "openldap", URLs: urls, BindDN: dir.BindDN, BindPassword: dir.BindPassword, UsersDN: dir.UsersDN, GroupsDN: dir.GroupsDN,
	})
	testserver.Must(t, err, "configure the adapter")
	for i := range servers {
		servers[i].Name = string(rune('a' + i))
	}
	return newRig(t, servers, opts)
}

func (r *rig) created(name string) string {
	r.Helper()
	user, err := r.create(r.Context(), name)
	r.ok(err)
	return user.ID
}

func (r *rig) awaitReturn() {
	r.Helper()
	testserver.Await(r, "the return to the first server", func() error {
		if active := r.active(); active != "a" {
			return fmt.Errorf("the tenant is on %s", active)
		}
		return nil
	})
}

func (r *rig) wantStored(server *slapd.Server, filter string) {
	r.Helper()
	want(r, "entries that match "+filter, len(server.Search(r, filter)), 1)
}

func TestOpenLDAPKilledAndRestarted(t *testing.T) {
	first, second := slapd.StartMirrors(t, slapd.Options{})
	r := overLDAP(t, first.Directory, quickReturn, first.URL, second.URL)
	ann := r.created("ann")
	second.AwaitSync(t, first)

	first.Kill()
	r.ok(r.promote(ann))
	bob := r.created("bob")
	r.wantActive("b")
	r.wantStored(second, "(&(uid=ann)(title=boss))")

	first.Start(t)
	r.awaitReturn()
	r.ok(r.get(t.Context(), bob))
	r.fails(r.write("BOB"), adapters.Duplicate)
	r.wantStored(first, "(&(uid=ann)(title=boss))")
	r.wantBreaker("a", "closed")
}

func TestOpenLDAPFrozen(t *testing.T) {
	first, second := slapd.StartMirrors(t, slapd.Options{})
	opts := quickReturn
	opts.Timeout = 6 * time.Second
	reader := overLDAP(t, first.Directory, opts, first.URL, second.URL)
	writer := overLDAP(t, first.Directory, opts, first.URL, second.URL)
	ann := writer.created("ann")
	reader.ok(reader.get(t.Context(), ann))
	second.AwaitSync(t, first)

	first.Freeze(t)
	read := make(chan error, 1)
	go func() { read <- reader.get(t.Context(), ann) }()
	writer.created("bob")
	reader.ok(<-read)
	reader.wantActive("b")
	writer.wantStored(second, "(uid=bob)")

	first.Thaw()
	writer.awaitReturn()
	writer.wantStored(first, "(uid=bob)")
}

func TestOpenLDAPReadOnlyFirst(t *testing.T) {
	provider := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.SyncProv}})
	for name, replica := range map[string]*slapd.Server{"refusing": provider.StartReplica(t), "referring": provider.StartReferringReplica(t)} {
		t.Run(name, func(t *testing.T) {
			r := overLDAP(t, provider.Directory, quickReturn, replica.URL, provider.URL)
			id := r.created(name)
			r.ok(r.get(t.Context(), id))
			r.awaitReturn()
			r.ok(r.promote(id))
			r.wantStored(provider, "(&(uid="+name+")(title=boss))")
			r.awaitReturn()
			r.ok(r.delete(id))
			r.fails(r.get(t.Context(), id), adapters.NotFound)
			want(r, "failovers", r.metric("failovers_total", "b"), 3)
		})
	}
}

// These two servers do not replicate, which is the longest lag that there is.
func TestOpenLDAPBusyAndLagging(t *testing.T) {
	first := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.RetCode}, People: 1})
	second := slapd.Start(t, slapd.Options{People: 1})
	second.SetPassword(t, second.BindDN, first.BindPassword)
	r := overLDAP(t, first.Directory, guard.Options{}, first.URL, second.URL)
	ann := r.created("ann")

	first.Fail(t, slapd.PersonDN(1), goldap.LDAPResultBusy, "search")
	found, err := r.count(`userName eq "` + slapd.PersonUID(1) + `"`)
	r.ok(err)
	want(r, "users found", found, 1)
	want(r, "busy answers", r.metric("backend_calls_total", "search", "51", "a"), 1)
	r.wantActive("b")

	r.fails(r.get(t.Context(), ann), adapters.Busy)
	r.fails(r.lookUp(`userName eq "ann"`), adapters.Busy)
	r.fails(r.write("ann"), adapters.Busy)
	want(r, "duplicates", len(second.Search(t, "(uid=ann)")), 0)
}

func TestOpenLDAPWriteWithoutAnAnswerIsNotRepeated(t *testing.T) {
	first, second := slapd.StartMirrors(t, slapd.Options{})
	network := proxy.Start(t, first.URL)
	r := overLDAP(t, first.Directory, guard.Options{BreakerFailures: 1}, network.URL, second.URL)
	ann := r.created("ann")

	// The edit runs between the adapter's read and its write.
	_, err := r.guard.Update(t.Context(), adapters.Update{
		Target: adapters.Target{Kind: scim.User, ID: ann},
		Edit: func(current scim.Resource) (adapters.Change, error) {
			network.CutReplies(t, 0)
			return promotion(current)
		},
	})
	want(r, "MaybeApplied", r.fails(err, adapters.Unreachable).MaybeApplied, true)
	r.wantActive("a")
	r.wantStored(first, "(title=boss)")

	second.AwaitSync(t, first)
	r.ok(r.promote(ann))
	r.wantActive("b")
}

func TestOpenLDAPAloneResumesUnaided(t *testing.T) {
	only := slapd.Start(t, slapd.Options{})
	r := overLDAP(t, only.Directory, guard.Options{BreakerFailures: 2, BreakerOpenFor: 50 * time.Millisecond}, only.URL)
	ann := r.created("ann")

	only.Stop()
	r.fails(r.get(t.Context(), ann), adapters.Unreachable)
	r.fails(r.lookUp(`userName eq "ann"`), adapters.Unreachable)
	want(r, "breaker closed", r.metric("breaker_state", "a") == 0, false)

	only.Start(t)
	testserver.Await(t, "service to resume", func() error { return r.get(t.Context(), ann) })
	r.wantBreaker("a", "closed")
}

func TestGuardKeepsTheContract(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	r := overLDAP(t, server.Directory, guard.Options{}, "ldap://"+testserver.FreeAddr(t), server.URL)
	adaptertest.Run(t, func(*testing.T) adapters.Backend { return r.guard })
	r.wantActive("b")
}
