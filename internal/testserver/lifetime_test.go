package testserver_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

func TestRunStopsItsServersAndReportsTheFailure(t *testing.T) {
	var server *slapd.Server
	err := testserver.Run(func(t testserver.TB) {
		server = slapd.Start(t, slapd.Options{})
		testserver.Program(t, "no-such-server", "its-package")
	})
	if err == nil || !strings.Contains(err.Error(), "install its-package") {
		t.Errorf("got %v, want advice on what to install", err)
	}
	if code := server.Wait(); code != -1 {
		t.Errorf("the server's exit code is %d", code)
	}
}

func TestAServerThatExitsAtStartShowsWhy(t *testing.T) {
	err := testserver.Run(func(t testserver.TB) {
		testserver.Launch(t, testserver.Command{Path: "sh", Args: []string{"-c", "echo bad config"}}, func() error { return errors.New("not yet") })
	})
	if err == nil || !strings.Contains(err.Error(), "bad config") {
		t.Errorf("got %v", err)
	}
}

func TestSharedStartsOnceAndFailsEveryCaller(t *testing.T) {
	starts := 0
	shared := testserver.Shared(func(t testserver.TB) int {
		starts++
		t.Fatalf("no luck")
		return 0
	})
	for range 2 {
		if err := testserver.Run(func(t testserver.TB) { shared(t) }); err == nil || starts != 1 {
			t.Errorf("got %v after %d starts", err, starts)
		}
	}
}

func TestNothingOutlivesAKilledTestProcess(t *testing.T) {
	const reportFile = "SCIMGATE_TEST_REPORT"
	if path := os.Getenv(reportFile); path != "" {
		server := slapd.Start(t, slapd.Options{})
		testserver.Must(t, os.WriteFile(path, fmt.Appendln(nil, server.Pid(), server.CA.File), 0o600), "report")
		server.Wait()
		return
	}

	var pid int
	var file string
	path := testserver.Dir(t) + "/report"
	child := testserver.Command{Path: os.Args[0], Args: []string{"-test.run=" + t.Name()}, Env: []string{reportFile + "=" + path}}
	testserver.Launch(t, child, func() error {
		report, _ := os.ReadFile(path)
		_, err := fmt.Sscanln(string(report), &pid, &file)
		return err
	}).Kill()

	testserver.Await(t, "the server and its files to go", func() error {
		// A process that is dead but not yet reaped has no command line.
		if command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)); len(command) > 0 {
			return errors.New("the server still runs")
		}
		if _, err := os.Stat(file); !errors.Is(err, fs.ErrNotExist) {
			return errors.New("its files are still there")
		}
		return nil
	})
}
