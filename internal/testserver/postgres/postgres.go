// Package postgres runs a throw-away PostgreSQL server.
package postgres

import (
	"context"
	"crypto/rand"
	"net"
	"os"
	"os/user"
	"strconv"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Server is a running PostgreSQL. Its Database is the one that it comes with.
// It has a process for each connection, so Freeze holds up only new ones: use a proxy to stall the rest.
type Server struct {
	*testserver.Process
	Database
	Addr string // host:port
}

// Database is one database, reached as the superuser.
type Database struct{ URL string }

// Start starts a server that lives until t ends.
func Start(t testserver.TB) *Server {
	t.Helper()
	dir, owner := testserver.Dir(t), unprivileged(t)
	if owner != nil {
		testserver.Must(t, os.Chown(dir, int(owner.UID), int(owner.GID)), "hand over the data directory")
	}
	testserver.Command{
		Path: testserver.Program(t, "initdb", "postgresql"), User: owner,
		Args: []string{"-D", dir, "--username=postgres", "--auth=trust", "--no-sync", "--no-locale", "--encoding=UTF8"},
	}.Run(t)

	s := &Server{Addr: testserver.FreeAddr(t)}
	s.Database = s.database("postgres")
	host, port, err := net.SplitHostPort(s.Addr)
	testserver.Must(t, err, "split the address")
	s.Process = testserver.Launch(t, testserver.Command{
		Path: testserver.Program(t, "postgres", "postgresql"), User: owner,
		Args: []string{"-D", dir, "-h", host, "-p", port, "-k", "", "-F", "-c", "shared_buffers=16MB"},
		// Killed outright, it would leave its children and its shared memory behind.
		Abort: syscall.SIGQUIT,
	}, s.Ping)
	return s
}

// Stop cuts off the clients and shuts the server down. An orderly shutdown would wait for them to leave.
func (s *Server) Stop() { s.Abort() }

// Kill is Stop.
func (s *Server) Kill() { s.Abort() }

// Fresh returns a new, empty database.
func (s *Server) Fresh(t testserver.TB) Database {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	s.Exec(t, "CREATE DATABASE "+name)
	return s.database(name)
}

// Exec runs SQL: one statement with arguments, or several without.
func (d Database) Exec(t testserver.TB, sql string, args ...any) {
	t.Helper()
	testserver.Must(t, d.exec(sql, args...), "run SQL")
}

// Ping returns nil if the database answers.
func (d Database) Ping() error { return d.exec("SELECT 1") }

func (d Database) exec(sql string, args ...any) error {
	ctx, cancel := context.WithTimeout(context.Background(), testserver.Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, d.URL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql, args...)
	return err
}

func (s *Server) database(name string) Database {
	return Database{URL: "postgres://postgres@" + s.Addr + "/" + name + "?sslmode=disable"}
}

// unprivileged returns the account to run as, since PostgreSQL refuses root, or nil if this one will do.
func unprivileged(t testserver.TB) *testserver.User {
	t.Helper()
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("nobody")
	testserver.Must(t, err, "find an account for PostgreSQL")
	number := func(id string) uint32 {
		n, err := strconv.ParseUint(id, 10, 32)
		testserver.Must(t, err, "read that account's id")
		return uint32(n)
	}
	return &testserver.User{UID: number(account.Uid), GID: number(account.Gid)}
}
