package harness

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Gateway is a running scimgate. Its Process stops, kills and starts it again on the same ports.
type Gateway struct {
	*testserver.Process
	// Address and AdminAddress are host:port.
	Address, AdminAddress string
	// Folder holds config.toml, so relative file names start here.
	Folder string
	t      testing.TB
}

// Start runs `scimgate serve` until t ends, and returns once it is ready. The config
// continues a [server] table that has the listeners. Each env is NAME=value.
func Start(t testing.TB, config string, env ...string) *Gateway {
	t.Helper()
	g := reserve(t)
	g.launch(env, "serve", "--config", g.write(config))
	return g
}

// StartDemo runs `scimgate demo` until t ends, and returns once it is ready.
func StartDemo(t testing.TB, flags ...string) *Gateway {
	t.Helper()
	g := reserve(t)
	g.launch(nil, append([]string{"demo", "--listen", g.Address, "--admin-listen", g.AdminAddress}, flags...)...)
	return g
}

func reserve(t testing.TB) *Gateway {
	return &Gateway{Address: testserver.FreeAddr(t), AdminAddress: testserver.FreeAddr(t), Folder: t.TempDir(), t: t}
}

func (g *Gateway) launch(env []string, args ...string) {
	g.t.Helper()
	command := testserver.Command{Path: Binary(g.t), Args: args, Env: append(env, quickExit)}
	g.Process = testserver.Launch(g.t, command, func() error {
		response, err := g.Admin().Try(http.MethodGet, "/readyz", "")
		if err == nil && response.Status != http.StatusOK {
			err = fmt.Errorf("/readyz answers %d", response.Status)
		}
		return err
	})
	g.t.Cleanup(func() {
		log := g.Log()
		if _, race, found := strings.Cut(log, "WARNING: DATA RACE"); found {
			g.t.Errorf("the gateway has a data race:%.6000s", race)
		} else if g.t.Failed() {
			g.t.Logf("the end of the gateway's log:\n%s", log[max(0, len(log)-4000):])
		}
	})
}

// ConfigFile is the path of the gateway's config file.
func (g *Gateway) ConfigFile() string {
	return filepath.Join(g.Folder, "config.toml")
}

func (g *Gateway) write(config string) string {
	g.t.Helper()
	text := fmt.Sprintf("[server]\nlisten = %q\nadmin_listen = %q\n%s", g.Address, g.AdminAddress, config)
	return testserver.WriteFile(g.t, g.Folder, filepath.Base(g.ConfigFile()), []byte(text))
}

// Reload replaces the config, sends SIGHUP, and reports whether the gateway took it.
// It needs the log at its default level and format.
func (g *Gateway) Reload(config string) bool {
	g.t.Helper()
	count := func() (taken, refused int) {
		return len(g.Records("configuration reloaded")), len(g.Records("reload failed; the old configuration stays"))
	}
	takenBefore, refusedBefore := count()
	g.write(config)
	g.Signal(syscall.SIGHUP)
	var taken, refused int
	testserver.Await(g.t, "the reload", func() error {
		if taken, refused = count(); taken == takenBefore && refused == refusedBefore {
			return errors.New("no outcome in the log")
		}
		return nil
	})
	return taken > takenBefore
}

// Signal sends a signal, and does not wait for its effect.
func (g *Gateway) Signal(signal os.Signal) {
	g.t.Helper()
	process, err := os.FindProcess(g.Pid())
	testserver.Must(g.t, err, "find the gateway")
	testserver.Must(g.t, process.Signal(signal), "signal the gateway")
}

// Records returns the records of the log that have the given message.
func (g *Gateway) Records(message string) []JSON {
	var records []JSON
	for line := range strings.Lines(g.Log()) {
		record := JSON{t: g.t}
		if strings.Contains(line, message) && json.Unmarshal([]byte(line), &record.Value) == nil && record.Text("msg") == message {
			records = append(records, record)
		}
	}
	return records
}

// Client returns a client of /scim/v2 that sends a bearer token, unless that is "".
func (g *Gateway) Client(token string) Client {
	client := NewClient(g.t, "http://"+g.Address+"/scim/v2")
	if token == "" {
		return client
	}
	return client.With("Authorization", "Bearer "+token)
}

// Tenant returns a client with the [Token] of a tenant.
func (g *Gateway) Tenant(name string) Client {
	return g.Client(Token(name))
}

// Admin returns a client of the admin listener.
func (g *Gateway) Admin() Client {
	return NewClient(g.t, "http://"+g.AdminAddress)
}
