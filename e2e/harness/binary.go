// Package harness drives the built scimgate binary as an admin and an identity provider would.
//
//	dir := harness.Stock(t).Fresh(t)
//	gateway := harness.Start(t, harness.LDAPTenant("acme", dir, ""))
//	acme := gateway.Tenant("acme")
//	id := acme.Post("/Users", `{"userName": "ada"}`).Is(201).ID()
//	acme.Get("/Users/" + id).Is(200).Has("userName", "ada")
package harness

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Binary builds scimgate once, with the race detector if the tests have it, and returns its path.
var Binary = testserver.Shared(func(t testserver.TB) string {
	binary := filepath.Join(testserver.Dir(t), "scimgate")
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", binary}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	testserver.Command{Path: "go", Args: append(args, mainPackage)}.Run(t)
	noteSources(t)
	return binary
})

const mainPackage = "github.com/scimgate/scimgate/cmd/scimgate"

// noteSources lists the binary's folders, so that `go test` does not answer from its cache after they change.
func noteSources(t testserver.TB) {
	list := testserver.Command{Path: "go", Args: []string{"list", "-deps", "-f", "{{if and .Module .Module.Main}}{{.Dir}}{{end}}", mainPackage}}
	for folder := range strings.Lines(list.Run(t)) {
		_, _ = os.ReadDir(strings.TrimSpace(folder))
	}
}

// Result is what a command printed, and how it ended.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs a scimgate command to its end.
func Run(t testing.TB, stdin string, args ...string) Result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), Binary(t), args...) //nolint:gosec // The test chooses the arguments.
	cmd.Env = append(os.Environ(), quickExit)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		testserver.Must(t, err, "run scimgate")
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// quickExit spares each run the second that the race detector waits at exit.
const quickExit = "GORACE=atexit_sleep_ms=0"

// ConfigFile writes a config file in a folder of its own, and returns its path.
func ConfigFile(t testing.TB, text string) string {
	t.Helper()
	return testserver.WriteFile(t, t.TempDir(), "config.toml", []byte(text))
}
