package testserver

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

// Dir returns a new directory that is removed when t ends, or else when the process does.
// Unlike t.TempDir, its path is short enough for a Unix socket and other users can reach it.
func Dir(t TB) string {
	t.Helper()
	root, err := processDir()
	Must(t, err, "create the servers' directory")
	dir, err := os.MkdirTemp(root, "")
	Must(t, err, "create a server's directory")
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// WriteFile writes a private file in dir and returns its path.
func WriteFile(t TB, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Must(t, os.WriteFile(path, content, 0o600), "write "+name)
	return path
}

// The janitor's input closes when this process ends, however that happens.
// Its pause lets the servers, which die with this process, finish dying.
const janitorScript = `trap '' HUP INT TERM; read -r _; sleep 1; rm -rf "$1"`

var processDir = sync.OnceValues(func() (string, error) {
	dir, err := os.MkdirTemp("", "scimgate-")
	if err != nil {
		return "", err
	}
	janitor := exec.CommandContext(context.Background(), "sh", "-c", janitorScript, "janitor", dir)
	input, err := janitor.StdinPipe()
	if err != nil {
		return "", err
	}
	wholeProcess.Cleanup(func() { _ = input.Close() })
	if err := janitor.Start(); err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o711)
})
