package samba

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

var provisionArgs = []string{
	"domain", "provision", "--server-role=dc", "--realm=" + Domain, "--domain=CORP", "--host-name=dc1",
	"--host-ip=127.0.0.1", "--dns-backend=NONE", "--adminpass=" + adminPassword, "--use-rfc2307",
	"--option=interfaces=127.0.0.1/8", "--option=bind interfaces only=yes",
}

// provisioned returns a new domain's files, for copying. They take seconds to make, so they are cached.
var provisioned = testserver.Shared(func(t testserver.TB) string {
	cached := cachePath(t)
	if exists(cached) {
		return cached
	}
	testserver.Must(t, os.MkdirAll(filepath.Dir(cached), 0o700), "create the cache")
	draft, err := os.MkdirTemp(filepath.Dir(cached), "draft-")
	testserver.Must(t, err, "create the cache")
	defer os.RemoveAll(draft)

	// An empty configuration keeps the machine's own out of it.
	empty := testserver.WriteFile(t, testserver.Dir(t), "empty.conf", nil)
	testserver.Command{
		Path: testserver.Program(t, "samba-tool", packages),
		Args: slices.Concat(provisionArgs, []string{"-s", empty, "--targetdir=" + draft}),
	}.Run(t)

	// The rename is atomic, and fails harmlessly if another test process was faster.
	if err := os.Rename(draft, cached); !exists(cached) {
		t.Fatalf("cache the domain: %v", err)
	}
	return cached
})

// cachePath changes with all that the files depend on. That includes the month, as passwords expire after 42 days.
func cachePath(t testserver.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	testserver.Must(t, err, "find the cache")
	version := testserver.Command{Path: testserver.Program(t, "samba", packages), Args: []string{"--version"}}.Run(t)
	key := sha256.Sum256(fmt.Append(nil, version, provisionArgs))
	return filepath.Join(cache, "scimgate", "samba", fmt.Sprintf("%s-%x", time.Now().Format("2006-01"), key[:6]))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
