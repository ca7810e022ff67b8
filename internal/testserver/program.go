package testserver

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// Debian keeps these out of an ordinary user's PATH.
var programDirs = []string{"/usr/sbin", "/usr/lib/postgresql/*/bin"}

// Program returns the path of an installed program. If there is none it fails t, naming the Debian packages to install.
func Program(t TB, name, packages string) string {
	t.Helper()
	candidates := []string{name}
	for _, dir := range programDirs {
		matches, err := filepath.Glob(filepath.Join(dir, name))
		Must(t, err, "look for "+name)
		slices.Reverse(matches)
		candidates = append(candidates, matches...)
	}
	for _, candidate := range candidates {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Fatalf("%s is not installed: run `make deps`, or install %s", name, packages)
	return ""
}

// Command says how to run a program.
type Command struct {
	Path string
	Args []string
	Env  []string // Added to this process's environment.
	User *User    // Nil runs it as this process's user.
	// Abort ends the program when its test or this process ends. The default is to kill it.
	Abort os.Signal
}

// User is an account to run a program as.
type User struct{ UID, GID uint32 }

// Run runs the program to its end and returns its output. It fails t, with that output, if the program does.
func (c Command) Run(t TB) string {
	t.Helper()
	output, err := c.cmd().CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", filepath.Base(c.Path), err, output)
	}
	return string(output)
}

func (c Command) cmd() *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), c.Path, c.Args...)
	cmd.Env = append(os.Environ(), c.Env...)
	cmd.SysProcAttr = c.attributes()
	if c.User != nil {
		cmd.Dir = "/" // That user may have no right to the working directory.
	}
	return cmd
}

func (c Command) abortSignal() os.Signal {
	if c.Abort == nil {
		return os.Kill
	}
	return c.Abort
}
