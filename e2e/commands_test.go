package e2e_test

import (
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

// restTenant is the text of a tenant on another SCIM server.
func restTenant(name, baseURL string) string {
	return harness.Tenant(name, "") + fmt.Sprintf("[tenants.%s.rest]\npreset = 'scim'\nbase_url = %q\ntoken = %q\n", name, baseURL, harness.Token("inner"))
}

func expectContains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("want %q in:\n%s", want, text)
		}
	}
}

func TestExitCodesAndMessages(t *testing.T) {
	taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testserver.Must(t, err, "take a port")
	defer taken.Close()
	acme := restTenant("acme", "http://"+testserver.FreeAddr(t))

	for _, test := range []struct {
		args []string
		code int
		want []string
	}{
		{nil, 0, []string{"Usage: scimgate", "serve", "explain"}},
		{[]string{"version"}, 0, []string{"scimgate dev (go"}},
		{[]string{"serv"}, 2, []string{`did you mean "serve"`}},
		{[]string{"serve"}, 2, []string{"--config"}},
		{[]string{"serve", "--config", "missing.toml"}, 1, []string{"missing.toml: cannot be read"}},
		{
			[]string{"serve", "--config", harness.ConfigFile(t, "[server]\nlisen = ':1'\nidle_timeout = 5"+acme)},
			1, []string{"line 2: server.lisen: is not a known key; did you mean listen?", "line 3: server.idle_timeout: must be a duration"},
		},
		{
			[]string{"serve", "--config", harness.ConfigFile(t, fmt.Sprintf("[server]\nlisten = '127.0.0.1:0'\nadmin_listen = %q", taken.Addr())+acme)},
			1, []string{"server.admin_listen", "address already in use"},
		},
	} {
		result := harness.Run(t, "", test.args...)
		if result.Code != test.code {
			t.Errorf("%q exits with %d, want %d", test.args, result.Code, test.code)
		}
		expectContains(t, result.Stdout+result.Stderr, test.want...)
	}
}

func TestATokenOpensTheTenantThatHasItsLine(t *testing.T) {
	printed := harness.Run(t, "", "token").Stdout
	token, line := regexp.MustCompile(`(?m)^scimgate_\S{43}$`).FindString(printed), regexp.MustCompile(`(?m)^token_sha256 = .*`).FindString(printed)
	gateway := harness.Start(t, restTenant("acme", "http://"+testserver.FreeAddr(t))+"[[tenants.acme.credentials]]\nname = 'new'\n"+line)

	gateway.Client(token).Get("/ServiceProviderConfig").Is(200)
	gateway.Client(strings.Trim(strings.Fields(line)[2], `"`)).Get("/ServiceProviderConfig").Is(401)
	if harness.Run(t, "", "token").Stdout == printed {
		t.Error("the same token came twice")
	}
}
