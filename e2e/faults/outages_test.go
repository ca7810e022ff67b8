package faults_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/proxy"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// requests has one of each kind, given the path of the user ann.
var requests = map[string]func(s site, path string) harness.Response{
	"get":    func(s site, path string) harness.Response { return s.Get(path) },
	"find":   func(s site, _ string) harness.Response { return s.Find("/Users", `userName eq "ann"`) },
	"list":   func(s site, _ string) harness.Response { return s.Get("/Groups") },
	"create": func(s site, _ string) harness.Response { return s.Post("/Users", `{"userName": "bob"}`) },
	"patch":  func(s site, path string) harness.Response { return s.Patch(path, promote) },
	"delete": func(s site, path string) harness.Response { return s.Delete(path) },
}

func TestAnOutageIsA503ToEveryRequest(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]struct {
		begin func(*testing.T, *slapd.Server, *proxy.Proxy)
		want  answer
	}{
		"killed":     {func(_ *testing.T, server *slapd.Server, _ *proxy.Proxy) { server.Kill() }, unreachable},
		"frozen":     {func(t *testing.T, server *slapd.Server, _ *proxy.Proxy) { server.Freeze(t) }, timedOut},
		"refused":    {func(_ *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.Refuse() }, unreachable},
		"reset":      {func(t *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.Reset(t) }, unreachable},
		"cut off":    {func(t *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.CutReplies(t, 5) }, unreachable},
		"black hole": {func(t *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.BlackHole(t) }, timedOut},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := slapd.Start(t, slapd.Options{})
			network := proxy.Start(t, server.URL)
			_, path := seed(t, server.Directory, "ann")
			var config strings.Builder
			for kind := range requests {
				config.WriteString(tenant(kind, server.Directory, hasty+hairTrigger, network.URL))
			}
			gateway := harness.Start(t, config.String())
			for kind := range requests {
				gateway.Tenant(kind).Get(path).Is(200)
			}

			outage.begin(t, server, network)
			sideBySide(t, requests, func(t *testing.T, kind string) {
				s := siteOf(t, gateway, kind, server.Directory)
				response := requests[kind](s, path)
				s.gets(response, outage.want)
				equal(t, "the answer is in doubt, though nothing was written", strings.Contains(response.Body, "may have been"), false)
			})
		})
	}
}

func TestAnUntrustedCertificateIsAnOutage(t *testing.T) {
	t.Parallel()
	server := harness.Stock(t)
	dir := server.Fresh(t)
	dir.CA = testca.New(t)
	s := open(t, dir, patient+hairTrigger, server.TLSURL)
	response := s.Get("/Users")
	s.gets(response, unreachable)
	s.logged(response, "ca_file")
}

func TestAWriteWithoutAnAnswerIsInDoubtAndNotRepeated(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]answer{"connection lost": unreachable.inDoubt(), "timeout": timedOut.inDoubt()} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := harness.Stock(t).Fresh(t)
			dn, path := seed(t, dir, "ann")
			first, second := startTap(t, dir), startTap(t, dir)
			s := open(t, dir, hasty+hairTrigger, first.url, second.url)

			first.holdAfter(1)
			answered := later(s.Client, http.MethodPatch, path, harness.PatchBody(promote))
			if verdict := <-first.held; name == "timeout" {
				defer close(verdict)
			} else {
				verdict <- false
			}
			s.gets(<-answered, want)
			equal(t, "title", dir.Entry(t, dn).Get("title"), "Boss")
			equal(t, "binds to the second server", second.binds.Load(), 0)
		})
	}
}

func TestAConnectionLostWhileIdleCostsNoError(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*testing.T, *slapd.Server, *proxy.Proxy){
		"closed":               func(t *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.Drop(t) },
		"forgotten":            func(_ *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.Forget() },
		"forgotten, rejecting": func(_ *testing.T, _ *slapd.Server, network *proxy.Proxy) { network.ForgetAndReject() },
		"server restarted": func(t *testing.T, server *slapd.Server, _ *proxy.Proxy) {
			server.Kill()
			server.Start(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := slapd.Start(t, slapd.Options{})
			network := proxy.Start(t, server.URL)
			s := open(t, server.Directory, patient+hairTrigger, network.URL)
			dn, path := seed(t, s.dir, "ann")
			for _, step := range []struct {
				kind   string
				status int
			}{{"find", 200}, {"create", 201}, {"patch", 200}, {"delete", 204}} {
				s.fillPool(server, path)
				lose(t, server, network)
				requests[step.kind](s, path).Is(step.status)
			}
			equal(t, "ann exists", s.dir.Exists(t, dn), false)
			s.dir.Find(t, "(uid=bob)")
			s.breakerIs(closed)
		})
	}
}

// fillPool leaves several idle connections, so that trying the next one is no remedy.
func (s site) fillPool(server *slapd.Server, path string) {
	s.t.Helper()
	const size = 4
	server.Freeze(s.t)
	var answers []<-chan harness.Response
	for range size {
		answers = append(answers, later(s.Client, http.MethodGet, path, ""))
	}
	s.await(size, "pool_connections", `state="busy"`)
	server.Thaw()
	for _, answered := range answers {
		equal(s.t, "status", (<-answered).Status, 200)
	}
}

func TestConnectionsAreRetired(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	wire := startTap(t, dir)
	gateway := harness.Start(t, tenant("idle", dir, patient, dir.URL)+`pool.max_idle = "1s"`+tenant("aged", dir, patient, wire.url)+`pool.max_age = "1s"`)

	idle := siteOf(t, gateway, "idle", dir)
	idle.Get("/Users").Is(200)
	idle.await(0, "pool_connections")

	testserver.Await(t, "a connection in constant use to be replaced", func() error {
		if gateway.Tenant("aged").Get("/Users").Is(200); wire.binds.Load() < 2 {
			return fmt.Errorf("%d binds", wire.binds.Load())
		}
		return nil
	})
}
