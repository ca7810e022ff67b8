package ldap_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
	"go.uber.org/goleak"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
	"github.com/scimgate/scimgate/scim"
)

func (x *tenant) tryList() error {
	_, err := x.tryFind(scim.User, "")
	return err
}

func (x *tenant) poolUse() adapters.PoolUse {
	return x.Backend.(adapters.Pooled).PoolUse()
}

func TestTLS(t *testing.T) {
	server := stock(t)
	dir := server.Fresh(t)
	stranger, err := os.ReadFile(testca.New(t).File)
	if err != nil {
		t.Fatal(err)
	}
	for name, secure := range map[string]option{"ldaps": at(server.TLSURL), "StartTLS": func(c *ldap.Config) { c.StartTLS = true }} {
		t.Run(name, func(t *testing.T) {
			x := open(t, dir, secure)
			x.must(x.tryList())
			for _, spoil := range []option{func(c *ldap.Config) { c.CA = stranger }, func(c *ldap.Config) { c.ServerName = "other.example.test" }} {
				mentions(t, fails(t, open(t, dir, secure, spoil).tryList(), adapters.Unreachable), "ca_file")
				x.must(open(t, dir, secure, spoil, func(c *ldap.Config) { c.InsecureSkipVerify = true }).tryList())
			}
		})
	}
}

func TestClientCertificate(t *testing.T) {
	server := slapd.Start(t, slapd.Options{RequireClientCert: true})
	cert := server.CA.Client(t, "gateway")
	present := func(c *ldap.Config) {
		c.ClientCert, _ = os.ReadFile(cert.CertFile)
		c.ClientKey, _ = os.ReadFile(cert.KeyFile)
	}
	x := open(t, server.Directory, at(server.TLSURL), present)
	id := x.user("ann")
	fails(t, open(t, server.Directory, at(server.TLSURL)).tryList(), adapters.Unreachable)

	x = open(t, server.Directory, at(server.TLSURL), present, func(c *ldap.Config) { c.BindDN, c.BindPassword = "", "" })
	same(t, "users, logged in by the certificate", x.find(scim.User, ""), id)
}

func TestConnectionDroppedWhileIdleCostsNothing(t *testing.T) {
	for name, drop := range map[string]func(*testing.T, *proxy.Proxy){
		"closed":      func(t *testing.T, p *proxy.Proxy) { p.Drop(t) },
		"reset":       func(_ *testing.T, p *proxy.Proxy) { p.ForgetAndReject() },
		"black-holed": func(_ *testing.T, p *proxy.Proxy) { p.Forget() },
	} {
		t.Run(name, func(t *testing.T) {
			dir := stock(t).Fresh(t)
			network := proxy.Start(t, dir.URL)
			x := open(t, dir, at(network.URL))
			ann := x.user("ann")
			for _, request := range []func(*tenant){
				func(x *tenant) { x.user("bob") },
				func(x *tenant) { x.update(scim.User, ann, set{"active": false}) },
				func(x *tenant) { x.findOne(scim.User, "active eq false") },
			} {
				x.must(errors.Join(together(8, func(int) error { return x.tryList() })...))
				drop(t, network)
				request(x.within(testserver.Patience))
			}
		})
	}
}

func TestSlowAnswerIsAwaited(t *testing.T) {
	dir := stock(t).Fresh(t)
	network := proxy.Start(t, dir.URL)
	x := open(t, dir, at(network.URL))
	x.must(x.tryList())
	network.Delay(t, 1200*time.Millisecond)
	if operations := x.watch(func(x *tenant) { x.must(x.tryList()) }); len(operations) != 1 {
		t.Errorf("the search was repeated: %q", operations)
	}
}

func TestOnlyASentWriteMayHaveBeenApplied(t *testing.T) {
	dir := stock(t).Fresh(t)
	network := proxy.Start(t, dir.URL)
	x := open(t, dir, at(network.URL))
	ann := x.user("ann")
	retitle := func(x *tenant) error { return x.tryUpdate(scim.User, ann, set{"title": "New"}) }

	network.Refuse()
	if fails(t, retitle(x), adapters.Unreachable).MaybeApplied {
		t.Error("a write that was never sent may have been applied")
	}
	network.Heal(t)
	if !fails(t, retitle(x.beforeWrite(1, func() { network.CutReplies(t, 1) })), adapters.Unreachable).MaybeApplied {
		t.Error("a write whose answer was lost is said not to have been applied")
	}
	same(t, "title", dir.Find(t, "(uid=ann)").All("title"), "New")
}

func TestUndoOutlivesTheDeadline(t *testing.T) {
	server := scripted.OpenLDAP(t, openldap.Options{})
	x := open(t, server.Directory)
	ctx, cancel := context.WithCancel(x.ctx)
	defer cancel()
	server.Intercept(func(r *ldapserver.Request, next ldapserver.Handler) (ldapserver.Response, error) {
		if r.Op == ldapserver.SetPassword {
			cancel()
			return ldapserver.Response{}, ldapserver.ErrSilence
		}
		return next(r)
	})
	_, err := x.with(ctx).tryCreate(scim.User, set{"userName": "ann", "password": password})
	fails(t, err, adapters.Timeout)
	if server.Exists(t, "uid=ann,"+server.UsersDN) {
		t.Error("the entry was left behind")
	}
}

func TestFrozenServerHoldsNothingAfterTheDeadline(t *testing.T) {
	server := slapd.Start(t, slapd.Options{})
	others := goleak.IgnoreCurrent()
	t.Run("requests", func(t *testing.T) {
		x := open(t, server.Directory, at(server.TLSURL), func(c *ldap.Config) { c.Pool.Size = 2 })
		x.must(x.tryList())
		server.Freeze(t)
		fails(t, x.within(200*time.Millisecond).tryList(), adapters.Timeout)

		holding, release := context.WithCancel(x.ctx)
		done := make(chan []error)
		go func() { done <- together(2, func(int) error { return x.with(holding).tryList() }) }()
		awaitPool(t, x, adapters.PoolUse{Busy: 2, Max: 2})
		fails(t, x.within(50*time.Millisecond).tryList(), adapters.Overloaded)
		release()
		<-done
		awaitPool(t, x, adapters.PoolUse{Max: 2})

		server.Thaw()
		x.must(x.tryList())
	})
	goleak.VerifyNone(t, others)
}

func awaitPool(t *testing.T, x *tenant, want adapters.PoolUse) {
	t.Helper()
	testserver.Await(t, "the pool", func() error {
		if got := x.poolUse(); got != want {
			return fmt.Errorf("got %+v, want %+v", got, want)
		}
		return nil
	})
}

func TestOldConnectionsAreClosed(t *testing.T) {
	for name, limit := range map[string]option{
		"idle": func(c *ldap.Config) { c.Pool.MaxIdle = 20 * time.Millisecond },
		"aged": func(c *ldap.Config) { c.Pool.MaxAge = 20 * time.Millisecond },
	} {
		t.Run(name, func(t *testing.T) {
			x := open(t, stock(t).Fresh(t), limit)
			x.must(x.tryList())
			awaitPool(t, x, adapters.PoolUse{Max: 16})
		})
	}
}

func TestRefusedBindIsNotRepeated(t *testing.T) {
	first, second := scripted.OpenLDAP(t, openldap.Options{}), scripted.OpenLDAP(t, openldap.Options{})
	wrong := func(c *ldap.Config) { c.BindPassword = "wrong" }
	servers := openAll(t, configFor(t, first.Directory, at(first.URL, second.URL), wrong))
	first.ClearRequests()
	second.ClearRequests()
	for _, err := range together(40, func(i int) error { return servers[i%2].tryList() }) {
		mentions(t, fails(t, err, adapters.LoginRefused), "bind_password")
	}
	if binds := slices.Concat(first.Requests(ldapserver.Bind), second.Requests(ldapserver.Bind)); len(binds) != 1 {
		t.Errorf("%d binds were tried, want 1", len(binds))
	}

	x := open(t, first.Directory, func(c *ldap.Config) { c.BindBackoff = 10 * time.Millisecond })
	first.FailOnce(ldapserver.Bind, ldapserver.Refuse(goldap.LDAPResultInvalidCredentials, ""))
	fails(t, x.tryList(), adapters.LoginRefused)
	testserver.Await(t, "the next bind", x.tryList)
}

func TestRefusedBindSparesAServerThatAcceptsIt(t *testing.T) {
	first, second := scripted.OpenLDAP(t, openldap.Options{}), scripted.OpenLDAP(t, openldap.Options{})
	bindsEachTime := func(c *ldap.Config) { c.Pool.MaxAge = time.Nanosecond }
	servers := openAll(t, configFor(t, first.Directory, at(first.URL, second.URL), bindsEachTime))
	refusal := ldapserver.Refuse(goldap.LDAPResultInvalidCredentials, "")
	servers[1].must(servers[1].tryList())

	first.FailOnce(ldapserver.Bind, refusal)
	fails(t, servers[0].tryList(), adapters.LoginRefused)
	servers[1].must(servers[1].tryList())
	mentions(t, fails(t, servers[0].tryList(), adapters.LoginRefused), "bind_backoff")

	second.FailOnce(ldapserver.Bind, refusal)
	fails(t, servers[1].tryList(), adapters.LoginRefused)
	mentions(t, fails(t, servers[1].tryList(), adapters.LoginRefused), "bind_backoff")
}

func TestEveryResultCode(t *testing.T) {
	want := map[adapters.Failure][]uint16{
		adapters.Timeout: {3}, adapters.TooMany: {4, 11}, adapters.LoginRefused: {8, 13, 48, 49}, adapters.ReadOnly: {10},
		adapters.Misconfigured: {17}, adapters.Invalid: {19, 20, 21, 34, 64, 65}, adapters.Denied: {50}, adapters.Busy: {51, 52},
		adapters.Conflict: {66}, adapters.Immutable: {67, 69}, adapters.Duplicate: {68}, adapters.Stale: {16, 32, 122},
	}
	server := scripted.OpenLDAP(t, openldap.Options{})
	x := open(t, server.Directory)
	ann := x.user("ann")
	for code := range goldap.LDAPResultCodeMap {
		if code == 0 || code >= goldap.ErrorNetwork && code <= goldap.ErrorEmptyPassword {
			continue
		}
		kind := adapters.Unexpected
		for failure, codes := range want {
			if slices.Contains(codes, code) {
				kind = failure
			}
		}
		server.FailOnce(ldapserver.Modify, ldapserver.Refuse(code, "dc=secret"))
		err := x.tryUpdate(scim.User, ann, set{"title": "New"})
		if got := fails(t, err, kind).MaybeApplied; got != (kind == adapters.Timeout) {
			t.Errorf("code %d: MaybeApplied is %t", code, got)
		}
		server.FailOnce(ldapserver.Search, ldapserver.Refuse(code, ""))
		if failure := adapters.FailureOf(x.tryGet(scim.User, ann)); failure == "" || failure == adapters.NotFound {
			t.Errorf("code %d in a search gives %q", code, failure)
		}
	}
}

func TestReplicaIsReadOnly(t *testing.T) {
	provider := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.SyncProv}})
	ann := open(t, provider.Directory).user("ann")
	for _, replica := range []*slapd.Server{provider.StartReplica(t), provider.StartReferringReplica(t)} {
		provider.AwaitSync(t, replica)
		x := open(t, replica.Directory)
		_, err := x.tryCreate(scim.User, set{"userName": "bob"})
		for _, err := range []error{err, x.tryUpdate(scim.User, ann, set{"password": password}), x.tryUpdate(scim.User, ann, set{"title": "New"}), x.tryDelete(scim.User, ann)} {
			if fails(t, err, adapters.ReadOnly).MaybeApplied {
				t.Errorf("%v cannot go on to the next server", err)
			}
		}
	}
}
