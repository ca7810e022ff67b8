package main

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

//go:embed load_domain.py
var loadDomain string

// startDomain keeps the loaded database for later runs: even offline, 5,000 users take Samba about two minutes.
func startDomain(t testserver.TB, users int) *site {
	server, ldif := samba.Start(t), domainLDIF(users)
	database, cached := filepath.Join(filepath.Dir(server.ConfigFile), "private"), domainCache(t, ldif)
	server.Abort()
	if _, err := os.Stat(cached); err == nil {
		testserver.Must(t, os.RemoveAll(database), "remove the empty domain")
		copyTree(t, cached, database)
	} else {
		fmt.Fprintf(os.Stderr, "bench: loading Samba with %s users, once, into %s\n", thousands(users), cached)
		file := testserver.WriteFile(t, testserver.Dir(t), "load.ldif", ldif)
		// Samba's modules are installed for the system's Python only.
		testserver.Command{Path: "/usr/bin/python3", Args: []string{"-c", loadDomain, server.ConfigFile, file}}.Run(t)
		draft := fmt.Sprintf("%s.%d", cached, os.Getpid())
		copyTree(t, database, draft)
		testserver.Must(t, os.Rename(draft, cached), "cache the domain")
	}
	server.Start(t)
	return survey(t, server.Directory, activeDirectory)
}

func domainLDIF(users int) []byte {
	var people bytes.Buffer
	group := []byte("dn: CN=all," + samba.GroupsDN + "\nobjectClass: group\n")
	for n := range users {
		rdn, attributes := activeDirectory.newUser(n, slapd.PersonUID(n+1)+activeDirectory.nameSuffix)
		fmt.Fprintf(&people, "dn: %s,%s\n", rdn, samba.UsersDN)
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			fmt.Fprintf(&people, "%s: %s\n", name, attributes[name][0])
		}
		people.WriteString("\n")
		group = fmt.Appendf(group, "member: %s,%s\n", rdn, samba.UsersDN)
	}
	return append(people.Bytes(), group...)
}

// domainCache changes with all that the database depends on. That includes the month, as passwords expire.
func domainCache(t testserver.TB, ldif []byte) string {
	cache, err := os.UserCacheDir()
	testserver.Must(t, err, "find the cache")
	version := testserver.Command{Path: testserver.Program(t, "samba", "samba"), Args: []string{"--version"}}.Run(t)
	key := sha256.Sum256(append([]byte(version), ldif...))
	return filepath.Join(cache, "scimgate", "samba", fmt.Sprintf("bench-%s-%x", time.Now().Format("2006-01"), key[:6]))
}

func copyTree(t testserver.TB, from, to string) {
	testserver.Command{Path: "cp", Args: []string{"-a", from, to}}.Run(t)
}
