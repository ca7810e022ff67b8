package faults_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestARefusedBindIsNoFaultOfTheCaller(t *testing.T) {
	t.Parallel()
	codes := []int{8, 13, 48, 49}
	var accounts []string
	for _, code := range codes {
		accounts = append(accounts, fmt.Sprintf(`retcode-item "cn=%d" %[1]d`, code))
	}
	server := slapd.Start(t, slapd.Options{Overlays: []slapd.Overlay{slapd.RetCode}, Database: accounts})
	for _, code := range codes {
		t.Run(fmt.Sprint("code", code), func(t *testing.T) {
			dir := server.Directory
			dir.BindDN = fmt.Sprintf("cn=%d,ou=retcodes,%s", code, slapd.Suffix)
			s := open(t, dir, patient+hairTrigger, dir.URL)
			s.gets(s.Get("/Users"), loginRefused)
			equal(t, "binds with that answer", s.metric("backend_calls_total", `operation="bind"`, fmt.Sprintf(`result="%d"`, code)), 1)
		})
	}
}

func TestADirectoryThatRequiresTLSSaysSo(t *testing.T) {
	t.Parallel()
	server := slapd.Start(t, slapd.Options{Database: []string{"security update_tls=128"}})
	s := open(t, server.Directory, patient+hairTrigger, server.URL)
	want := loginRefused
	want.says = "requires TLS"
	s.gets(s.Post("/Users", `{"userName": "ann"}`), want)
}

func TestAWrongPasswordIsTriedOnce(t *testing.T) {
	t.Parallel()
	dir := harness.Stock(t).Fresh(t)
	first, second := startTap(t, dir), startTap(t, dir)
	mistyped := dir
	mistyped.BindPassword = "wrong-Passw0rd"
	// The breaker is to be no help.
	const keys = patient + "breaker = { failures = 1000 }"
	s := open(t, mistyped, keys, first.url, second.url)

	for range 5 {
		var answers []<-chan harness.Response
		for range 20 {
			answers = append(answers, later(s.Client, http.MethodGet, "/Users", ""))
		}
		for _, answered := range answers {
			checkError(t, <-answered, loginRefused)
		}
	}
	equal(t, "binds for 100 requests", first.binds.Load()+second.binds.Load(), 1)

	equal(t, "the reload is taken", s.gateway.Reload(tenant("acme", dir, keys, first.url, second.url)), true)
	s.Get("/Users").Is(200)
}

func TestALoginThatWorksAgainNeedsNoReload(t *testing.T) {
	t.Parallel()
	server := harness.Stock(t)
	dir := server.Fresh(t)
	dir.BindDN, _ = seed(t, dir, "service")
	gateway := harness.Start(t, tenant("acme", dir, patient+`breaker = { open_for = "1s" }`, dir.URL)+`bind_backoff = "1s"`)
	acme := gateway.Tenant("acme")
	checkError(t, acme.Get("/Users"), loginRefused)
	server.SetPassword(t, dir.BindDN, dir.BindPassword)
	awaitStatus(t, 200, func() harness.Response { return acme.Get("/Users") })
}
