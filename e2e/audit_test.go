package e2e_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
)

func auditRecords(t *testing.T, file string, want int) (records []harness.JSON) {
	t.Helper()
	text, err := os.ReadFile(file)
	testserver.Must(t, err, "read the audit log")
	for line := range strings.Lines(string(text)) {
		records = append(records, harness.ParseJSON(t, line))
	}
	if len(records) != want {
		t.Fatalf("want %d records in:\n%s", want, text)
	}
	return records
}

func TestEachWriteHasOneAuditRecord(t *testing.T) {
	const password, title = "Never-logged-1815", "A-private-title"
	gateway := harness.Start(t, "[audit]\nfile = 'audit.jsonl'"+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")+"write_passwords = true\n"+
		"[[tenants.acme.credentials]]\nname = 'reader'\ntoken = 'the-token-that-only-reads'\npermissions = ['read']")
	acme := gateway.Tenant("acme")

	ada := acme.With("X-Request-Id", "joiner-1").Post("/Users", `{"userName": "ada", "password": %s}`, password).Is(201).ID()
	group := acme.Post("/Groups", `{"displayName": "two\nlines"}`).Is(201).ID()
	acme.Get("/Users").Is(200)
	acme.Patch("/Groups/"+group, `{"op": "add", "path": "members", "value": [{"value": %s}]}`, ada).Is(204)
	acme.Patch("/Groups/"+group, `{"op": "remove", "path": "members", "value": [{"value": %s}]}`, ada).Is(204)
	acme.Patch("/Users/"+ada, `{"op": "replace", "value": {"active": false, "title": %s}}`, title).Is(200)
	gateway.Client("the-token-that-only-reads").Delete("/Users/" + ada).Is(403)
	gateway.Client("a-token-that-is-wrong").Delete("/Users/" + ada).Is(401)
	acme.Delete("/Users/" + ada).Is(204)

	records := auditRecords(t, filepath.Join(gateway.Folder, "audit.jsonl"), 8)
	records[0].Has("request_id", "joiner-1").Has("tenant", "acme").Has("client", "idp").Has("source", "127.0.0.1").
		Has("operation", "create").Has("resource_type", "User").Has("resource_id", ada).Has("resource_name", "ada").Has("outcome", "applied")
	expectContains(t, records[0].Text("attributes.*"), "userName", "password")
	records[2].Has("resource_id", group).Has("members_added.*", ada).Has("members_removed", "[]")
	records[3].Has("members_added", "[]").Has("members_removed.*", ada)
	expectContains(t, records[4].Has("active", "false").Text("attributes.*"), "active", "title")
	records[5].Has("client", "reader").Has("resource_id", ada).Has("outcome", "refused").Has("status", "403")
	records[6].Has("client", "").Has("outcome", "refused").Has("status", "401")
	records[7].Has("operation", "delete").Has("resource_id", ada).Has("resource_name", "ada").Has("outcome", "applied")

	written := gateway.Log()
	for _, record := range records {
		written += record.Text("")
	}
	for _, secret := range []string{password, title, harness.Token("acme"), "a-token-that-is-wrong"} {
		if strings.Contains(written, secret) {
			t.Errorf("%s was written to a log", secret)
		}
	}
}

func TestSIGHUPRotatesTheAuditLogEvenIfTheFileIsBad(t *testing.T) {
	config := "[audit]\nfile = 'audit.jsonl'" + harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	gateway := harness.Start(t, config)
	file := filepath.Join(gateway.Folder, "audit.jsonl")

	for name, reloaded := range map[string]string{"good": config, "bad": "not TOML"} {
		gateway.Tenant("acme").Post("/Users", `{"userName": %s}`, name).Is(201)
		testserver.Must(t, os.Rename(file, file+name), "rotate")
		gateway.Reload(reloaded)
		auditRecords(t, file+name, 1)[0].Has("resource_name", name)
		auditRecords(t, file, 0)
	}
}

func TestAFullDiskLosesNoAuditRecord(t *testing.T) {
	gateway := harness.Start(t, "[audit]\nfile = '/dev/full'"+harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), ""))
	id := gateway.Tenant("acme").Post("/Users", `{"userName": "ada"}`).Is(201).ID()
	harness.ParseJSON(t, gateway.Records("cannot write to the audit log")[0].Text("record")).Has("resource_id", id)
}

func TestLogLevelAndFormat(t *testing.T) {
	acme := harness.LDAPTenant("acme", harness.Stock(t).Fresh(t), "")
	gateway := harness.Start(t, "[log]\nlevel = 'warn'\nformat = 'text'\n[audit]\nstdout = true"+acme)
	gateway.Tenant("acme").With("X-Request-Id", "quiet").Get("/Users").Is(200)
	gateway.Tenant("acme").With("X-Request-Id", "loud").Post("/Users", `{}`).Is(400)

	expectContains(t, gateway.Log(), "level=WARN msg=request request_id=loud tenant=acme client=idp")
	gateway.Records("write")[0].Has("request_id", "loud")
	if strings.Contains(gateway.Log(), "quiet") {
		t.Error("a success was logged at level warn")
	}
}
