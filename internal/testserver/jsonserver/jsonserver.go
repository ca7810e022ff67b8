// Package jsonserver runs json-server, a REST API from npm that enforces nothing.
package jsonserver

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Server is a running json-server.
type Server struct {
	*testserver.Process
	URL string
}

// Start serves a database such as `{"users": []}` until t ends.
func Start(t testserver.TB, database string) *Server {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	script := filepath.Join(filepath.Dir(source), "node_modules", "json-server", "lib", "cli", "bin.js")
	if _, err := os.Stat(script); err != nil {
		t.Fatalf("json-server is not installed: run `make test`, or `npm ci` in %s", filepath.Dir(source))
	}
	address := testserver.FreeAddr(t)
	host, port, err := net.SplitHostPort(address)
	testserver.Must(t, err, "splitting the address")
	// A database in a script is held in memory; a JSON file would be rewritten with each change.
	file := testserver.WriteFile(t, testserver.Dir(t), "db.js", fmt.Appendf(nil, "module.exports = () => (%s)\n", database))

	server := &Server{URL: "http://" + address}
	server.Process = testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "node", "nodejs npm"),
		Args: []string{script, "--quiet", "--host", host, "--port", port, file},
	}, func() error { return server.read("/db", new(any)) })
	return server
}

// Read decodes what the server has at path, straight from it.
func (s *Server) Read(t testserver.TB, path string, into any) {
	t.Helper()
	testserver.Must(t, s.read(path, into), "reading "+path)
}

func (s *Server) read(path string, into any) error {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: testserver.Patience}
	response, err := client.Get(s.URL + path) //nolint:noctx // The client has a timeout.
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, body)
	}
	return json.Unmarshal(body, into)
}
