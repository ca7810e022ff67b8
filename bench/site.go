package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/e2e/harness"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

// site is a loaded directory, and what the right answers about it are.
type site struct {
	directory.Directory
	dialect
	people []entry
	// everyone is the group that all people are in.
	everyone entry
}

// source starts a site, or returns one that is shared.
type source func(testserver.TB) *site

type entry struct {
	dn, name, id string
	// withID is the filter that finds it by id.
	withID string
}

// dialect is what the baselines need to know about a kind of server.
type dialect struct {
	preset                     string
	idAttribute, nameAttribute string
	// isUser and isGroup are filters, and userFields and groupFields are what the gateway asks for.
	isUser, isGroup         string
	userFields, groupFields []string
	// isServed is the gateway's own filter for users, which also hides half-made accounts.
	isServed string
	// hasMemberOf says that users name their groups. Otherwise the groups are searched.
	hasMemberOf bool
	// idOf turns a stored id into SCIM's.
	idOf func(stored string) string
	// newUser returns the RDN and the attributes of the nth person.
	newUser func(n int, name string) (rdn string, attributes directory.Attributes)
	// nameSuffix ends every userName.
	nameSuffix string
}

// pageSize is the most that the servers put on one page of a search.
const pageSize = 500

// survey reads what is in a directory.
func survey(t testserver.TB, dir directory.Directory, kind dialect) *site {
	d := &site{Directory: dir, dialect: kind}
	conn := d.Gateway(t)
	read := func(base, filter, nameAttribute string) (entries []entry) {
		err := scan(conn, base, filter, []string{d.idAttribute, nameAttribute}, func(found *ldap.Entry) {
			stored := found.GetAttributeValue(d.idAttribute)
			entries = append(entries, entry{found.DN, found.GetAttributeValue(nameAttribute), d.idOf(stored), directory.Equal(d.idAttribute, stored)})
		})
		testserver.Must(t, err, "survey "+base)
		return entries
	}
	d.people, d.everyone = read(d.UsersDN, d.isUser, d.nameAttribute), read(d.GroupsDN, d.isGroup, "cn")[0]
	return d
}

// scan keeps one page at a time, which is quicker than go-ldap's SearchWithPaging.
func scan(conn *ldap.Conn, base, filter string, attributes []string, visit func(*ldap.Entry)) error {
	paging := ldap.NewControlPaging(pageSize)
	request := subtree(base, filter, attributes)
	request.Controls = []ldap.Control{paging}
	for {
		page, err := conn.Search(request)
		if err != nil {
			return err
		}
		for _, found := range page.Entries {
			visit(found)
		}
		next, _ := ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if next == nil || len(next.Cookie) == 0 {
			return nil
		}
		paging.Cookie = next.Cookie
	}
}

func subtree(base, filter string, attributes []string) *ldap.SearchRequest {
	return &ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes}
}

// tenant returns the config of a tenant on the site, with further keys.
func (d *site) tenant(name, keys string) string {
	return harness.Tenant(name, highLimit+keys) + harness.LDAP(name, d.preset, d.Directory, d.URL)
}

// person strides through the people, so that no cache of the server holds the next one.
func (d *site) person(n int) entry {
	const prime = 7919
	return d.people[n*prime%len(d.people)]
}

// areAll fails unless the ids are those of the entries, each once.
func areAll(ids []string, entries []entry) error {
	wanted := make([]string, len(entries))
	for i, e := range entries {
		wanted[i] = e.id
	}
	slices.Sort(wanted)
	if slices.Sort(ids); !slices.Equal(ids, wanted) {
		return fmt.Errorf("got %d ids, which are not the %d that the directory has", len(ids), len(wanted))
	}
	return nil
}

// timeTool times one of OpenLDAP's programs, logged in as the gateway is, and returns what it printed.
func (d *site) timeTool(t testserver.TB, into *sample, name, input string, args ...string) []byte {
	// A file, since reading a pipe would slow the tool down.
	output, err := os.Create(filepath.Join(testserver.Dir(t), "output"))
	testserver.Must(t, err, "create a file for "+name)
	defer output.Close()
	login := []string{"-x", "-H", d.URL, "-D", d.BindDN, "-w", d.BindPassword}
	tool := exec.CommandContext(context.Background(), testserver.Program(t, name, "ldap-utils"), append(login, args...)...) //nolint:gosec // The arguments are the benchmark's own.
	tool.Stdin, tool.Stdout, tool.Stderr = strings.NewReader(input), output, os.Stderr
	tool.Env = append(os.Environ(), "LDAPTLS_CACERT="+d.CA.File)
	into.time(func() { testserver.Must(t, tool.Run(), name) })
	printed, err := os.ReadFile(output.Name())
	testserver.Must(t, err, "read the output of "+name)
	return printed
}
