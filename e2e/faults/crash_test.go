package faults_test

import (
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
)

var domain = samba.Shared()

// stage is a gateway that reaches its directory through a tap.
type stage struct {
	site
	wire *tap
	// login is the attribute that holds userName.
	login string
}

func onEachDirectory(t *testing.T, test func(s stage, prepare func(stage) plot)) {
	t.Helper()
	t.Parallel()
	for name, kind := range map[string]struct {
		fresh         func(*testing.T) directory.Directory
		preset, login string
	}{
		"stock":    {func(t *testing.T) directory.Directory { return harness.Stock(t).Fresh(t) }, "openldap", "uid"},
		"overlays": {func(t *testing.T) directory.Directory { return harness.Overlaid(t).Fresh(t) }, "openldap", "uid"},
		"Samba":    {func(t *testing.T) directory.Directory { return domain(t).Fresh(t) }, "active-directory", "userPrincipalName"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sideBySide(t, plots, func(t *testing.T, name string) {
				dir := kind.fresh(t)
				wire := startTap(t, dir)
				gateway := harness.Start(t, harness.Tenant("acme", patient)+harness.LDAP("acme", kind.preset, dir, wire.url)+"write_passwords = true")
				test(stage{siteOf(t, gateway, "acme", dir), wire, kind.login}, plots[name])
			})
		})
	}
}

// afterEachWrite plays a plot once for each of its writes. It interrupts after that write, and then
// checks that the state is safe, and that the client's retry completes the request.
func (s stage) afterEachWrite(prepare func(stage) plot, interrupt func(verdict chan<- bool, answered <-chan harness.Response)) {
	for writes := 1; ; writes++ {
		p := prepare(s)
		s.wire.holdAfter(writes)
		answered := later(s.Client, p.method, p.path, p.body)
		select {
		case verdict := <-s.wire.held:
			interrupt(verdict, answered)
		case response := <-answered:
			s.wire.holdAfter(0)
			equal(s.t, "status without an interruption", response.Status, p.status)
			equal(s.t, "the request was ever interrupted", writes > 1, true)
			p.checkDone()
			return
		}
		p.checkSafe()
		if retry := s.Do(p.method, p.path, p.body); retry.Status != p.statusIfDone {
			retry.Is(p.status)
		}
		if p.checkDone(); s.t.Failed() {
			s.t.Fatalf("that was after write %d", writes)
		}
	}
}

func TestAGatewayKilledAfterAnyWrite(t *testing.T) {
	onEachDirectory(t, func(s stage, prepare func(stage) plot) {
		s.afterEachWrite(prepare, func(verdict chan<- bool, answered <-chan harness.Response) {
			s.gateway.Kill()
			verdict <- false
			<-answered
			s.gateway.Start(s.t)
		})
	})
}

func TestAConnectionLostAfterAnyWrite(t *testing.T) {
	onEachDirectory(t, func(s stage, prepare func(stage) plot) {
		s.afterEachWrite(prepare, func(verdict chan<- bool, answered <-chan harness.Response) {
			verdict <- false
			checkError(s.t, <-answered, unreachable.inDoubt())
		})
	})
}

func TestAWriteFinishesThoughItsCallerHangsUp(t *testing.T) {
	onEachDirectory(t, func(s stage, prepare func(stage) plot) {
		p := prepare(s)
		s.wire.holdAfter(1)
		hangUp := s.call(p.method, p.path, p.body)
		verdict := <-s.wire.held
		hangUp()
		// Nothing shows that the gateway has noticed, so give it the time of a request that it gets later.
		s.await(1, "backend_in_flight")
		verdict <- true
		s.await(0, "backend_in_flight")
		p.checkDone()
	})
}
