package postgres_test

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/postgres"
)

func TestStopsUnderAClientAndKeepsItsData(t *testing.T) {
	s := postgres.Start(t)
	db := s.Fresh(t)
	db.Exec(t, "CREATE TABLE keys (name text); INSERT INTO keys VALUES ('kept')")
	connect := func() *pgx.Conn {
		conn, err := pgx.Connect(t.Context(), db.URL)
		testserver.Must(t, err, "connect")
		return conn
	}

	before := connect()
	s.Stop()
	if before.Ping(t.Context()) == nil {
		t.Fatal("a stopped server answers")
	}

	s.Start(t)
	var name string
	if err := connect().QueryRow(t.Context(), "SELECT name FROM keys").Scan(&name); name != "kept" {
		t.Errorf("got %q and %v", name, err)
	}
}
